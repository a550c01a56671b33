"""How factors move on a path, and the fitting of those laws."""
