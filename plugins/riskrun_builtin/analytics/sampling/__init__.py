"""Designs of Monte Carlo paths."""
