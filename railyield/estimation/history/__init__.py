"""An export laid out for statistics: its line, its daily sales, the prices posted and the seats taken."""
