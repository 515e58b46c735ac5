"""Where the trains run: the order of their stops, and the length of each leg."""
