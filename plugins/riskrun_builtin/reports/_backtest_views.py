"""A backtest's tables and its chart."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from riskrun import Column, Plot, Run, Section, Table, Trace
from riskrun_builtin.reports._columns import METHOD, Rows, with_error

if TYPE_CHECKING:
    from riskrun_builtin.analytics.backtests.past import Forecasts

REPORTED = "reported"
_COUNTS = [
    METHOD,
    Column("exceptions", style="count"),
    Column("expected", style="number"),
    Column("zone", style="status"),
    Column("plus_factor", style="number"),
    Column("mean_var", "Mean VaR", "money"),
]
_TESTS = [
    METHOD,
    Column("kupiec_lr", "Kupiec LR", "ratio"),
    Column("kupiec_p", "p", "ratio"),
    Column("independence_lr", "Independence LR", "ratio"),
    Column("independence_p", "p", "ratio"),
    Column("es_z2", "ES test Z2", "ratio"),
    Column("es_p", "p", "ratio"),
]
_DAY = [Column("date"), METHOD, Column("loss", style="money"), Column("var", "VaR", "money")]
_TESTS_NOTE = (
    "A p below 0.05 speaks against the model. Kupiec tests the number of exceptions, "
    "Christoffersen whether they follow one another, and Acerbi and Szekely whether the ES covers "
    "them."
)


def backtest_sections(
    run: Run, title: str, rows: Rows, days: Rows, tested: Mapping[str, "Forecasts"]
) -> Iterator[Section]:
    """`rows` has one for each label in `tested`, and `days` one for each of its days."""
    kinds = dict.fromkeys(row["portfolio"] for row in rows)
    titled = f"{title}: {' and '.join(kinds)} {'portfolio' if 'static' in kinds else 'figures'}"
    yield Table("backtest", titled, _COUNTS, rows, _note(rows))
    yield Table("backtest", "Tests of the model", _TESTS, rows, _TESTS_NOTE, recorded=False)
    yield _plot(run, tested)
    yield from _exceptions(days)
    yield Table("backtest_days", f"{title}, one by one", _DAY, days, keys=2, shown=0)


def _note(rows: Rows) -> str:
    spans = dict.fromkeys(f"{row['from']} to {row['to']}" for row in rows)
    sentences = [f"From {', and from '.join(spans)}."]
    if any(row["portfolio"] == "static" for row in rows):
        sentences.append(
            "A static portfolio is today's quantities on every day, not what was held then. Each "
            "VaR uses only the data up to the day before."
        )
    if rows[0]["plus_factor"] is None:
        sentences.append("Basel gives a plus factor only for 250 days at 99%.")
    sentences += [
        f"Losses within two standard errors of the {row['label']} VaR: {row['close_calls']}."
        for row in rows
        if row["close_calls"]
    ]
    return " ".join(sentences)


def _exceptions(days: Rows) -> Iterator[Table]:
    rows = [{**day, "excess": day["loss"] - day["var"]} for day in days if day["exception"]]
    rows.sort(key=lambda row: row["date"])
    columns = [*_DAY[:-1], *with_error(rows, "var", "VaR"), Column("excess", style="money")]
    labels = list(dict.fromkeys(day["label"] for day in days))
    # Variants may change the positions, and so the losses.
    share_losses = len({(day["date"], day["loss"]) for day in days}) * len(labels) == len(days)
    shown = 0 if len(labels) > 1 and REPORTED not in labels and share_losses else 40
    yield Table("backtest_exceptions", "Exceptions", columns, rows, keys=2, shown=shown)
    if shown:
        return
    # The methods all meet the same losses, so a reader needs each day once.
    by_day: dict[str, dict[str, Any]] = {}
    for row in rows:
        by_day.setdefault(row["date"], dict(row))[row["label"]] = row["var"]
    columns = [Column("date"), Column("loss", style="money")]
    columns += [Column(label, label, "money") for label in labels]
    title = "Exceptions, with each VaR that the loss exceeded"
    yield Table("backtest_exceptions", title, columns, [*by_day.values()], shown=40, recorded=False)


def _plot(run: Run, tested: Mapping[str, "Forecasts"]) -> Plot:
    label, first = next(iter(tested.items()))
    dates, broke = first.dates, first.exceptions
    traces = [
        Trace("loss", dates[~broke].tolist(), first.losses[~broke].tolist(), "points"),
        *(Trace(name, own.dates.tolist(), own.var.tolist()) for name, own in tested.items()),
        Trace("exception", dates[broke].tolist(), first.losses[broke].tolist(), "alerts"),
    ]
    note = f"The losses and exceptions are those of {label}." if len(tested) > 1 else ""
    return Plot("Losses against the VaR", traces, "", f"Loss, {run.scenario.currency}", note=note)
