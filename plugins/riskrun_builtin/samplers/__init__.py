"""Ways to choose Monte Carlo paths."""
