"""Functions from arrays to arrays, where a simulation spends its time."""
