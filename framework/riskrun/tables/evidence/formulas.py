"""Formulas that a program wrote, and no spreadsheet has calculated."""

from collections.abc import Iterable

from riskrun.core.errors import Place, listing
from riskrun.core.findings import Warn
from riskrun.tables.source import TableSource


def warn_of_uncalculated(
    warn: Warn, source: TableSource, places: Iterable[Place], subjects: Iterable[str] = ()
) -> None:
    if not (places := list(dict.fromkeys(places))):
        return
    cells = listing((f"line {place.line}, column {place.column}" for place in places), 3)
    message = (
        f"{places[0].file} asks to be calculated on opening, and its formula at {cells} stores 0, "
        "as programs do that calculate nothing; open the workbook in a spreadsheet, recalculate "
        "it and save it"
    )
    warn("uncalculated_formula", message, subjects=subjects, component=source)
