"""The contract for where a table comes from: a file, or a plugin's database."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, PositiveInt, field_validator, model_validator

from riskrun.core.component import Component, invalid
from riskrun.core.errors import PluginError, suggestion
from riskrun.core.files import Files, Part
from riskrun.core.formats import FromFormat
from riskrun.core.later_keys import AddedLater, added_later, later_key
from riskrun.core.memory_tables import as_csv, is_table

POSITION_KEYS = ("columns", "translate", "defaults", "units", "labels")
REGISTER_KEYS = ("currency_column", "recovery_column", "event_column")
Unit = Literal["percent", "bp", "thousands", "millions"]
Condition = list[str] | dict[Literal["not", "min", "max"], str | list[str]]


@dataclass(frozen=True)
class TableFile:
    """A table's path among a run's files, and whatever about its format cannot be detected."""

    path: str
    sheet: str | None = None
    encoding: str | None = None
    delimiter: str | None = None

    @property
    def part(self) -> Part:
        return Part(self.path, self.sheet)


class TableSource(Component):
    """Where a history, a book, a loss register or a matrix comes from.

    A plugin declares its own keys and overrides `fetch`. What it returns is recorded and hashed as
    CSV, so a replay needs no database, and the keys below apply to it as they do to a file.
    """

    kind: ClassVar[str] = "table"

    where: dict[str, Condition] | None = Field(
        None,
        description="Keep only the rows with one of these values in each of these columns, or "
        "those that pass `{not: […]}`, `{min: …}` and `{max: …}`.",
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

    timezone: Annotated[str | None, AddedLater()] = Field(
        None,
        description="A zone such as `Europe/Berlin`, whose dates the timestamps are turned into. "
        "Default: the date that is written.",
    )
    block: Annotated[PositiveInt | None, AddedLater()] = Field(
        None, description="Read only this one of the tables that stand below each other, from 1."
    )
    columns: Annotated[dict[str, str] | None, AddedLater()] = Field(
        None, description="For positions: the header of each key that the table calls otherwise."
    )
    translate: Annotated[dict[str, dict[str, str]] | None, AddedLater()] = Field(
        None,
        description="For positions and registers: each key's or label's cells, as typed and as "
        "meant.",
    )
    defaults: Annotated[dict[str, str | date] | None, AddedLater()] = Field(
        None, description="For positions: the value of a blank key, where the row's type takes it."
    )
    units: Annotated[dict[str, Unit] | None, AddedLater()] = Field(
        None, description="For positions: how each key's numbers are written."
    )
    labels: Annotated[Literal["all"] | tuple[str, ...], AddedLater(), FromFormat(2, ())] = Field(
        "all", description="For positions: the columns that are only labels, or `all` the rest."
    )
    currency_column: Annotated[str | None, AddedLater()] = Field(
        None,
        min_length=1,
        description="For a register: the header of each row's currency. The row is converted at "
        "the last rate on or before its date, from the scenario's `fx` groups.",
    )
    recovery_column: Annotated[str | None, AddedLater()] = Field(
        None,
        min_length=1,
        description="For a register: the header of the amounts recovered, which are subtracted.",
    )
    event_column: Annotated[str | None, AddedLater()] = Field(
        None,
        min_length=1,
        description="For a register: the header of the events' identifiers. The rows of one event "
        "add up, and it has their earliest date.",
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

    @model_validator(mode="after")
    def _check_timezone(self) -> Self:
        if (zone := later_key(self, "timezone")) is not None:
            from zoneinfo import available_timezones

            # The machine's own zone would make a replay depend on where it runs.
            if zone not in (known := available_timezones() - {"localtime"}):
                hint = suggestion(zone, sorted(known), "write one like Europe/Berlin")
                raise invalid(f"there is no time zone '{zone}'; {hint}", "timezone")
        return self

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
        taken_over = added_later(TableSource) - added_later(type(self))
        ours = TableSource.model_fields.keys() - taken_over
        own = self.model_dump(mode="json", exclude=ours, exclude_defaults=True)
        if with_times := later_key(self, "timezone") is not None:
            own["timezone"] = True
        digest = hashlib.sha256(json.dumps(own, sort_keys=True).encode()).hexdigest()
        path = f"{self.type}-{digest[:12]}.csv"
        files.capture(path, lambda: as_csv(self.fetch(), with_times))
        return TableFile(path)
