"""Random streams, blocks of paths, loss distributions and the workers."""
