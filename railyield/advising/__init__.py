"""One morning: from a scenario and an export to a forecast and a price for every departure on sale."""
