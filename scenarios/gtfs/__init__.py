"""From a GTFS timetable to a scenario."""
