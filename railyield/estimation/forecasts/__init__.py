"""The tickets still to come, and how well they were forecast."""
