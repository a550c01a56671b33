"""Distributions of the number of a cell's events."""
