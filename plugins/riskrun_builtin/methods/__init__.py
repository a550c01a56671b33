"""Ways to find the loss distribution."""
