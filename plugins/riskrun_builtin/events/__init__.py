"""Loss events that are worked out from other data."""
