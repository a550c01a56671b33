"""A pack's files: their layout and signature, and how they are written and read."""
