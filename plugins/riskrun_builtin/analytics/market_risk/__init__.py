"""The loss distribution of a market book."""
