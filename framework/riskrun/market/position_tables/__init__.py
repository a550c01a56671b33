"""From the rows of an export to positions, with no column a label by accident."""
