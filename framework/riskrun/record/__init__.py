"""The run record, and what auditors do with it."""
