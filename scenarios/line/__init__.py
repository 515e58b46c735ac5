"""From tables to stops, seats, products and flows."""
