"""What `explain` and `trend` return: tables and warnings, as a record has them."""

import io
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from rich.console import Console
from rich.text import Text

from riskrun.audit.nights.night import Figure, Night
from riskrun.audit.packs.destination import write_folder
from riskrun.core.errors import listing
from riskrun.record.frames import as_frame
from riskrun.record.sections import Section, Table
from riskrun.render.flat import as_csv
from riskrun.render.markup import text
from riskrun.render.notebook import cell_html, lone_page
from riskrun.render.terminal import console, print_sections, print_warnings
from riskrun.render.text import json_text, printable, safe_names
from riskrun.scenario.model import Scenario

_TEXT_WIDTH = 100


@dataclass(frozen=True, repr=False)
class Account:
    """An account of several nights."""

    scenario: Scenario
    """The last night's."""
    figure: Figure
    methods: Sequence[str]
    """The label of each night's."""
    packs: Sequence[Mapping[str, str | None]]
    sections: Sequence[Section]
    warnings: Sequence[Mapping[str, str]]

    @property
    def subtitle(self) -> str:
        figure, scenario = self.figure, self.scenario
        words = f"The {figure.confidence * 100:g}% VaR" + (
            f" of {figure.book}" if figure.book else ""
        )
        words += f" over {figure.horizon:g} {scenario.period}{'' if figure.horizon == 1 else 's'}"
        words += f", by {' and then '.join(dict.fromkeys(self.methods))}"
        first, last = self.packs[0]["as_of"], self.packs[-1]["as_of"]
        span = f"From {first} to {last}. " if first else ""
        return f"{words}.\n{span}Amounts in {scenario.currency}."

    @property
    def tables(self) -> dict[str, list[Mapping[str, Any]]]:
        tables: dict[str, list[Mapping[str, Any]]] = {}
        for section in self.sections:
            if isinstance(section, Table) and section.recorded:
                tables.setdefault(section.name, []).extend(section.rows)
        return tables

    def to_dict(self) -> dict[str, Any]:
        about = {
            key: getattr(self.figure, key) for key in ("method", "horizon", "confidence", "book")
        }
        about |= {"currency": self.scenario.currency, "packs": list(self.packs)}
        return {"format": 1, **about, "tables": self.tables, "warnings": list(self.warnings)}

    def to_frame(self, table: str | None = None, scope: str | None = None) -> Any:
        """A table as a pandas DataFrame: by default the one that is named as the command is."""
        return as_frame(self.tables, table or next(iter(self.tables)), scope)

    def __repr__(self) -> str:
        out = console(buffer := io.StringIO())
        out.width = _TEXT_WIDTH
        print_account(out, self)
        print_warnings((warning.values() for warning in self.warnings), out)
        return buffer.getvalue()

    def _repr_html_(self) -> str:
        lead, salt = f"<p>{text(' '.join(self.subtitle.split()))}</p>", as_json(self)
        return cell_html(self.scenario.name, lead, self.warnings, self.sections, salt)


def as_json(account: Account) -> str:
    return json_text(account.to_dict())


def print_account(out: Console, account: Account) -> None:
    """All but its warnings."""
    out.print(Text(printable(account.scenario.name), "bold"))
    for line in account.subtitle.splitlines():
        out.print(Text(printable(line)))
    print_sections(out, account.sections)


def write_account(folder: str | os.PathLike[str], name: str, account: Account) -> None:
    page = lone_page(account.scenario.name, account._repr_html_())
    texts = {"json": as_json(account) + "\n", "txt": repr(account), "html": page}
    files = {f"{name}.{suffix}": content.encode() for suffix, content in texts.items()}
    names = safe_names((f"{table}.csv" for table in account.tables), 80)
    for file, rows in zip(names, account.tables.values(), strict=True):
        files[f"tables/{file}"] = as_csv(rows)
    write_folder(folder, files)


def warning(code: str, message: str) -> dict[str, str]:
    return {"code": code, "message": message}


def unknown_moves(factors: Sequence[str], label: str, consequence: str) -> dict[str, str]:
    return warning(
        "move_unknown",
        f"{label} has no later value for {listing(factors)}, so {consequence}; keep a factor in "
        "the history, and under `names`, for a night after it is sold",
    )


def absent_book(book: str | None, labels: Sequence[str]) -> dict[str, str]:
    return warning(
        "book_absent",
        f"there is no '{book}' in {listing(labels, 3)}, so it counts as holding nothing there; "
        "check that it was not renamed, and list it under `books` while it is empty",
    )


def jumps_between(earlier: Night, later: Night) -> Iterator[dict[str, str]]:
    """The later run's doubts about the move itself, such as a split that restated nothing."""
    for found in later.warnings if earlier.as_of else ():
        dates = re.findall(r"\d{4}-\d\d-\d\d", message := found.get("message", ""))
        if found.get("code") == "jump" and max(dates, default="") > str(earlier.as_of):
            yield warning("jump", f"{later.label}: {message}")
