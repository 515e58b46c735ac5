"""Seats, controls and bookings of one sale, and the compiled rule that sells."""
