"""`plan --today`: the advice on every departure now on sale."""
