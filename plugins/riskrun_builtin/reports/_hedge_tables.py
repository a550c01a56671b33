"""The rows of the `hedges` report, and how a reader sees them."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from riskrun import Column, Headline, Section, Table
from riskrun_builtin.reports._charts import largest_amounts
from riskrun_builtin.reports._columns import Rows, with_error

if TYPE_CHECKING:
    from riskrun_builtin.analytics.decisions.hedging import Hedge


def hedge_row(name: str, value: float, hedge: "Hedge") -> dict[str, Any]:
    keys = ("multiple", "var", "es", "var_before", "es_before", "var_saved", "es_saved")
    row: dict[str, Any] = {"id": name}
    row |= {key + end: None for key in keys for end in ("", "_se")} | {"value": None}
    if found := hedge.figures:
        before, after = found.before, found.after
        cells = [
            hedge.choice,
            (after.var, after.var_se),
            (after.es, after.es_se),
            (before.var, before.var_se),
            (before.es, before.es_se),
            (-found.var_change, found.var_change_se),
            (-(found.es_change or 0.0), found.es_change_se),
        ]
        for key, (figure, error) in zip(keys, cells, strict=True):
            row |= {key: figure, f"{key}_se": error}
        row["value"] = hedge.choice.multiple * value
    return row | {"status": hedge.status}


def ranking(title: str, rows: Rows, note: str, currency: str) -> Iterator[Section | Headline]:
    sized = [row for row in rows if row["es"] is not None]
    columns = [*_sizes(rows), *_figures(rows), *_status(rows)]
    yield Table("hedges", title, columns, rows, shown=0)
    has_one_start = len({row["es_before"] for row in sized}) == 1
    told = [_unhedged(sized[0]), *rows] if has_one_start else rows
    yield Table("hedges", title, columns, told, note, recorded=False)
    savings = [(row["id"], row["es_saved"]) for row in sized if row["es_saved"] > 0]
    if len(savings) > 1:
        yield largest_amounts("What each hedge saves", savings, f"ES, {currency}")
    if savings:
        best = rows[0]["multiple"]
        size = f"{abs(best):,.0f}" if abs(best) >= 100 else f"{abs(best):.3g}"
        yield _headline(f"{'buy' if best > 0 else 'sell'} {size} x {rows[0]['id']}", rows[0])


def mix(title: str, rows: Rows, note: str) -> Iterator[Section | Headline]:
    first = rows[0]
    columns = [*_sizes(rows), *_status(rows)]
    yield Table("hedges", title, [*columns, *_figures(rows)], rows, shown=0)
    yield Table("hedges", title, columns, rows, note, recorded=False)
    if first["es"] is None:
        return
    told = [_unhedged(first), {**first, "id": "(hedged)"}]
    columns = [Column("id", "Book"), *_figures(told)]
    yield Table("hedges", "The book with all of them", columns, told, recorded=False)
    if first["es_saved"] > 0:
        yield _headline("all candidates together", first)


def _sizes(rows: Rows) -> list[Column]:
    columns = [Column("id", "Candidate"), Column("multiple", style="number")]
    if any(row["multiple_se"] for row in rows):
        columns.append(Column("multiple_se", "± s.e.", "number"))
    return [*columns, Column("value", style="money")]


def _status(rows: Rows) -> list[Column]:
    return [Column("status")] if any(row["status"] != "best" for row in rows) else []


def _figures(rows: Rows) -> list[Column]:
    headings = {"var": "VaR", "es": "ES", "es_saved": "ES saved"}
    return [column for key, text in headings.items() for column in with_error(rows, key, text)]


def _unhedged(row: Mapping[str, Any]) -> dict[str, Any]:
    figures = {key + end: row[f"{key}_before{end}"] for key in ("var", "es") for end in ("", "_se")}
    return {"id": "(unhedged)", "status": "", **figures}


def _headline(name: str, row: Mapping[str, Any]) -> Headline:
    return Headline("Best hedge", name, row["es_saved"], error=row["es_saved_se"], note="ES saved")
