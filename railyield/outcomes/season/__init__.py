"""What each policy earned and sold over many departures in a row."""
