"""The parts of the `fit` report."""
