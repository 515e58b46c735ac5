"""From a sales export to counts by date, day of the sale and product."""
