"""Fits of severities and frequencies to past events."""
