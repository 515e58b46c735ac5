"""One folder for each question that railyield answers."""
