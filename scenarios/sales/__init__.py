"""From a sales export to a scenario."""
