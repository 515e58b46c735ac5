"""Demand from a history of sales."""
