"""Market state, book, blocks, loss distributions and the runner."""
