"""The mathematics behind the built-ins. It gives typed results, and formats nothing."""
