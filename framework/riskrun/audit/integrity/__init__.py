"""Whether figures agree: those of a pack's own files, and of two records."""
