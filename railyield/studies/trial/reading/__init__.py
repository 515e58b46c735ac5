"""The reading of a trial."""
