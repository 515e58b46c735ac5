"""`trial`: design a live trial, and read it."""
