"""How the text in cells spells numbers and dates."""
