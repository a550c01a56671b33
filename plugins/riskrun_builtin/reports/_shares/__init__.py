"""Splits a VaR and an ES among groups of positions, factors or cells."""
