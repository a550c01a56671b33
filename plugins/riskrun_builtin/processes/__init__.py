"""Market processes."""
