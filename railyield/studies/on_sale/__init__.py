"""`plan --today`: a forecast and advice for every departure that is on sale."""
