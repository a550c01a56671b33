"""Processes that make event losses."""
