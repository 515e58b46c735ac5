"""What is counted and kept of each sale."""
