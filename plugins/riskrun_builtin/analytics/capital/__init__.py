"""The parts of a capital charge."""
