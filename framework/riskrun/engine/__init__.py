"""The `Run` that components see, and the runner that takes a scenario to a record."""
