"""`advice`: the daily policy that `plan --today` follows, and that `fit` and `season` score."""
