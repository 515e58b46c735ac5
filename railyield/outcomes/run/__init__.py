"""What each policy earned and sold on one departure day."""
