"""Distributions of the shock in one step."""
