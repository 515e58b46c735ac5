"""The design of a trial."""
