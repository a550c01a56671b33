"""Distributions of the size of one loss."""
