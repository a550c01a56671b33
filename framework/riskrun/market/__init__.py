"""Risk factors and their history, the book, and the contracts of the market model."""
