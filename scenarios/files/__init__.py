"""From bytes to text, sheets and tables. Nothing here knows of trains."""
