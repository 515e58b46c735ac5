"""A desk: a folder that remembers the fit, the rules and each morning's advice."""
