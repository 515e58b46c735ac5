"""What all answers share: terminal tables, pages, statistics and the style of figures."""
