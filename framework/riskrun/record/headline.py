"""What a report puts forward for the verdict, as data."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal, TypeAlias

Status: TypeAlias = Literal["green", "amber", "red"]


@dataclass(frozen=True)
class Headline:
    """A line for the verdict, which opens the page and the workbook and ends the terminal's output.

    Lines of one `topic` stand together, from whichever report: the gravest `status` first, and
    then the `value` that is largest in size. Up to four are shown in full. Of the others, the
    red and the amber ones are named.
    """

    topic: str
    name: str
    value: float | None = None
    _: KW_ONLY
    error: float | None = None
    """The standard error of `value`."""
    style: Literal["money", "number", "ratio", "count", "percent", "move"] = "money"
    """As for a `Column`. A `move` is an amount with its sign."""
    note: str = ""
    """A few words that say what the value is."""
    status: Status | None = None


@dataclass(frozen=True)
class Chapter:
    """What one report gave, or one check that speaks as a report does."""

    name: str
    sections: range
    """Which of the record's they are."""
    headlines: Sequence[Headline]
