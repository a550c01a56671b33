"""What a report returns: tables, charts and notes, as data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias


@dataclass(frozen=True)
class Column:
    """A column: its key in each row, its heading for a reader, and how its cells are shown.

    `money` has one number of decimals for the column, `number` keeps significant digits, `ratio`
    has three decimals, and `percent` shows a fraction as a percentage. A column named `x_se` is
    the standard error of `x`. A `status` is a word like `red`, shown in its colour. A `move` is a
    fraction, shown with its sign in the unit that the row has under `x_unit`: `%`, `bp` or none.
    """

    name: str
    heading: str = ""
    style: Literal["text", "money", "number", "ratio", "count", "percent", "status", "move"] = (
        "text"
    )
    replayable: bool = True
    """False for a figure that a replay need not reproduce, such as a time."""

    @property
    def title(self) -> str:
        return self.heading or self.name.replace("_", " ").capitalize()

    @property
    def is_text(self) -> bool:
        return self.style in ("text", "status")


@dataclass(frozen=True)
class Table:
    """Rows for the record, under `name`, and for the reader, under `title`.

    A row may hold more keys than `columns` shows. Tables of one name are joined in the record.
    """

    name: str
    title: str
    columns: Sequence[Column]
    rows: Sequence[Mapping[str, Any]]
    note: str = ""
    keys: int = 1
    """How many leading columns say which row it is; a table that is split repeats them."""
    shown: int | None = 60
    """The most rows for a terminal or a page: None for all, and 0 if a chart says it better."""
    recorded: bool = True
    """False for another view of figures that the record already holds."""
    breach: bool = False
    """True if the table shows a breached limit; the command line then exits with 3."""
    measures: Sequence[tuple[int, str]] = ()
    """The cells with a VaR or an ES of today, by row and column. `diff --material` judges them."""


@dataclass(frozen=True)
class Mark:
    """A labelled value on a chart's horizontal axis."""

    label: str
    at: float


@dataclass(frozen=True)
class Histogram:
    """The probability between each pair of neighbouring `edges`."""

    title: str
    edges: Sequence[float]
    probabilities: Sequence[float]
    x_label: str = "Loss"
    marks: Sequence[Mark] = ()
    note: str = ""


@dataclass(frozen=True)
class Trace:
    """One series on a plot. `x` holds numbers, or dates as `datetime.date`."""

    label: str
    x: Sequence[Any]
    y: Sequence[float]
    style: Literal["line", "points", "alerts"] = "line"


@dataclass(frozen=True)
class Plot:
    """Lines and points on two axes."""

    title: str
    traces: Sequence[Trace]
    x_label: str = ""
    y_label: str = ""
    log_x: bool = False
    log_y: bool = False
    note: str = ""
    in_terminal: bool = True
    """As for a `BarChart`."""


@dataclass(frozen=True)
class Heatmap:
    """A square matrix of values from -1 to 1, with a name for each row and column."""

    title: str
    names: Sequence[str]
    values: Sequence[Sequence[float | None]] = field(repr=False)
    note: str = ""


@dataclass(frozen=True)
class Bar:
    """A bar from `start` to `start + value`. A label's leading spaces indent it."""

    label: str
    value: float
    start: float = 0.0
    tone: Literal["plain", "muted", "green", "amber", "red"] = "plain"


@dataclass(frozen=True)
class BarChart:
    """Horizontal bars from top to bottom, each with its value. Only the first 40 are drawn.

    If some bar has a `start`, as in a waterfall, the axis need not begin at zero.
    """

    title: str
    bars: Sequence[Bar]
    x_label: str = ""
    style: Literal["money", "percent"] = "money"
    marks: Sequence[Mark] = ()
    note: str = ""
    in_terminal: bool = True
    """False if a table says as much there, so that only a page or a notebook draws it."""


@dataclass(frozen=True)
class Note:
    """A paragraph of plain text."""

    text: str


Chart: TypeAlias = Histogram | Plot | Heatmap | BarChart
Section: TypeAlias = Table | Chart | Note
