"""Turns the files that people have into typed columns."""
