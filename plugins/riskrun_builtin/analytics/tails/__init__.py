"""Finds the large losses of a market book that a sampler would miss, and samples them."""
