"""Where a grid holds its histories, records, events or matrix."""
