"""The outcomes that several studies build on: of a run, a season, the bound, and a run for each of several cases."""
