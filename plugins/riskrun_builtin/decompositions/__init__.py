"""Decompositions of the covariance."""
