"""The lines that the reports put into the verdict."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal

from riskrun import GROSS, TOTAL, Headline, Run
from riskrun_builtin.reports._columns import Rows, basis_words, horizon_words, part_names

_MOST = 3
_ROUNDING = 1e-9
_ZONES: dict[str, Literal["green", "amber", "red"]] = {
    "green": "green",
    "yellow": "amber",
    "red": "red",
}


def limit_headlines(rows: Rows) -> Iterator[Headline]:
    for row in rows:
        if row["breached"] or (row["use"] is not None and row["use"] >= 0):
            topic = "Limits breached" if row["breached"] else "Nearest to a limit"
            value = "Infinite" if row["value"] is None else _amount(row["value"])
            limit = f"{_amount(row['limit'])} {row['unit']}".replace(" %", "%")
            note = f"{value} against {limit}. {row['figure']}."
            use, status = row["use"], row["status"]
            yield Headline(topic, row["name"], use, style="percent", note=note, status=status)


def stress_headlines(rows: Rows) -> Iterator[Headline]:
    """Of scenarios with a `name` and a `loss`. If none loses, the one that gains least."""
    topic, worst = "Worst stress losses", _largest(rows, "loss")
    yield from (Headline(topic, row["name"], row["loss"]) for row in worst if row["loss"] > 0)
    if worst and (loss := worst[0]["loss"]) <= 0:
        yield Headline(topic, worst[0]["name"], 0.0, note=f"It gains {_amount(abs(loss))}.")


def backtest_headlines(run: Run, rows: Rows) -> Iterator[Headline]:
    for row in rows:
        name = f"{row['label']} in the {row['zone']} zone"
        name += "" if row["book"] is None else f" for {row['book']}"
        note = (
            f"Exceptions in {row['days']:,} {run.scenario.period}s at "
            f"{row['confidence'] * 100:g}%, against {row['expected']:.3g} expected."
        )
        count, status = row["exceptions"], _ZONES[row["zone"]]
        yield Headline("Backtest", name, count, style="count", note=note, status=status)


def contributor_headlines(run: Run, rows: Rows, by: str, name: str, key: str) -> Iterator[Headline]:
    """`name` and `key` are the columns of a row's name and its contribution, smoothed or not."""
    if len(rows) < 2:
        return
    suffix, kind = "", "Euler"
    if rows[0][f"{key}_smoothed"] is not None:
        suffix, kind = "_smoothed", "smoothed Euler"
    topic = f"Largest {kind} contributions by {by.replace('_', ' ')}{_unlike_first(run, rows[0])}"
    for row in (largest := _largest(rows, key + suffix)):
        if (value := row[key + suffix]) > _ROUNDING * abs(largest[0][key + suffix]):
            note = "" if (share := row[f"share{suffix}"]) is None else f"{share:.0%} of the VaR"
            yield Headline(topic, row[name], value, error=row.get(f"{key}{suffix}_se"), note=note)


def result_headlines(run: Run, results: Rows) -> Iterator[Headline]:
    """What the VaR of several parts, or of event losses, is made of."""
    if not (total := next((row for row in results if row["scope"] == TOTAL), None)):
        return
    where = {key: total[key] for key in ("label", "horizon", "confidence")}
    names, about = set(part_names(run)), _unlike_first(run, total)
    parts = [row for row in results if row["scope"] in names and where.items() <= row.items()]
    for row in _largest(parts, "var") if len(parts) > 1 else ():
        topic = f"Largest standalone VaRs{basis_words(run, GROSS)}{about}"
        yield Headline(topic, row["scope"], row["var"], error=row["var_se"])
    for row in results if run.scenario.covers else ():
        if row["scope"] == GROSS and where.items() <= row.items():
            yield Headline(f"Before covers{about}", "VaR", row["var"], error=row["var_se"])
    if (expected := total.get("expected_loss")) is not None:
        topic = f"Expected and unexpected loss{basis_words(run, TOTAL)}{about}"
        yield Headline(topic, "Expected", expected, error=total.get("expected_loss_se"))
        yield Headline(topic, "Unexpected", total["unexpected_loss"], note="VaR less expected")


def capital_headlines(rows: Rows) -> Iterator[Headline]:
    for row in rows:
        if row["item"] in ("standardised_fx", "internal_model", "event_losses") and row["value"]:
            yield Headline("Capital", row["meaning"], row["value"], error=row["value_se"])


def _largest(rows: Iterable[Mapping[str, Any]], key: str) -> Rows:
    # Rounded, so that equal figures keep their order on another machine.
    return sorted(rows, key=lambda row: -float(f"{row[key]:.7g}"))[:_MOST]


def _unlike_first(run: Run, row: Mapping[str, Any]) -> str:
    """Which VaR a row is of, unless it is the scenario's first."""
    scenario = run.scenario
    first = scenario.methods[0].type, scenario.horizon_periods[0], scenario.confidence[0]
    if (row["method"], row["horizon"], row["confidence"]) == first:
        return ""
    span = horizon_words(run, row["horizon"])
    return f", {row['confidence'] * 100:g}% over {span}, by {row['method']}"


def _amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.5g}"
