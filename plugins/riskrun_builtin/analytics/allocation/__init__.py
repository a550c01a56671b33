"""Risk contributions: Euler shares, standalone and incremental figures."""
