"""From raw files to a scenario, with each guess in a comment. Nothing here makes a figure."""
