"""What a table of positions says that its positions leave out, or count twice."""
