"""Measuring the response to price from a railway's own sales."""
