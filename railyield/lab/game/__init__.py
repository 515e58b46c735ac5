"""The game: be the revenue manager for one sale."""
