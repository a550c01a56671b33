"""The contract for where a table comes from: a file, or a plugin's database."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from pydantic import Field, field_validator

from riskrun.core.component import Component, invalid
from riskrun.core.errors import PluginError
from riskrun.core.files import Files
from riskrun.core.memory_tables import as_csv, is_table


@dataclass(frozen=True)
class TableFile:
    """A table's path among a run's files, and whatever about its format cannot be detected."""

    path: str
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None


class TableSource(Component):
    """Where a history, a book, a loss register or a matrix comes from.

    A plugin declares its own keys and overrides `fetch`. What it returns is recorded and hashed as
    CSV, so a replay needs no database, and the keys below apply to it as they do to a file.
    """

    kind: ClassVar[str] = "table"

    where: dict[str, list[str]] | None = Field(
        None, description="Keep only the rows with one of these values in each of these columns."
    )
    decimal: Literal[".", ","] | None = Field(
        None, description="The decimal mark. Default: decided from the numbers."
    )
    date_column: str | None = Field(
        None, description="The header of the dates, where several columns hold dates."
    )
    date_format: str | None = Field(
        None, description="How dates are written, as in `%d/%m/%Y` or `DD/MM/YYYY`."
    )
    series_column: str | None = Field(
        None, description="In a long table, the header of the column that names the series."
    )
    value_column: str | None = Field(
        None, description="The header of the values, where several columns hold numbers."
    )

    @field_validator("date_format")
    @classmethod
    def _check_date_format(cls, written: str | None) -> str | None:
        from riskrun.tables.cells.date_spelling import strptime_format

        try:
            strptime_format(written or "%Y%m")
        except ValueError:
            raise invalid(
                f"'{written}' is not a format with a year and a month; write one like '%d/%m/%Y'"
            ) from None
        return written

    @classmethod
    def spelt_out(cls, value: Any) -> Any:
        if not isinstance(value, Mapping) or (is_table(value) and "path" not in value):
            return {"type": "file", "path": value}
        return value if "type" in value else {"type": "file", **value}

    def fetch(self) -> object:
        """The table: a DataFrame, a mapping of columns, or rows with the header first."""
        raise PluginError("does not override `fetch`", self)

    def stored(self, files: Files) -> TableFile:
        """Put the table among the run's files, and say where it is."""
        own = self.model_dump(
            mode="json", exclude=set(TableSource.model_fields), exclude_defaults=True
        )
        digest = hashlib.sha256(json.dumps(own, sort_keys=True).encode()).hexdigest()
        path = f"{self.type}-{digest[:12]}.csv"
        files.capture(path, lambda: as_csv(self.fetch()))
        return TableFile(path)
