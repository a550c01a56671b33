"""What every layer stands on: errors, files, `Component` and the registry."""
