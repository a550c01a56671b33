"""Public names for reading tables."""

from riskrun.components.table_source import TableFile, TableSource

__all__ = ["TableFile", "TableSource"]
