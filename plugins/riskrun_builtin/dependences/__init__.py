"""Copulas that join the cells and the market book."""
