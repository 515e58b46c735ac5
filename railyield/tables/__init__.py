"""Tidy tables. Each is a function of one kind of outcome, reached through its `table` method."""
