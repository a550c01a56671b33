"""What a used file says against the scenario."""
