"""Stress tests: shocks, the worst past days, and the likeliest move behind a loss."""
