"""The loss distribution of cells and of their total."""
