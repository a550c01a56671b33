"""The lines that the reports put into the verdict."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Literal

from riskrun import GROSS, TOTAL, Headline, Method, Run, method_labels
from riskrun_builtin.reports._columns import Rows, basis_words, horizon_words, part_names

_MOST = 3
_ROUNDING = 1e-9
_ZONES: dict[str, Literal["green", "amber", "red"]] = {
    "green": "green",
    "yellow": "amber",
    "red": "red",
}


def limit_headlines(run: Run, row: Mapping[str, Any], method: Method | None) -> Iterator[Headline]:
    """`method` is the one that measured it, if any did."""
    if row["breached"] or (row["use"] is not None and row["use"] >= 0):
        topic = "Limits breached" if row["breached"] else "Nearest to a limit"
        value = "Infinite" if row["value"] is None else _amount(row["value"])
        limit = f"{_amount(row['limit'])} {row['unit']}".replace(" %", "%")
        note = f"{value} against {limit}. {row['figure']}{_by(run, method) if method else ''}."
        use, status = row["use"], row["status"]
        yield Headline(topic, row["name"], use, style="percent", note=note, status=status)


def stress_headlines(rows: Rows) -> Iterator[Headline]:
    """Of scenarios with a `name` and a `loss`. If none loses, the one that gains least."""
    topic, worst = "Worst stress losses", _largest(rows, "loss")
    yield from (Headline(topic, row["name"], row["loss"]) for row in worst if row["loss"] > 0)
    if worst and (loss := worst[0]["loss"]) <= 0:
        yield Headline(topic, worst[0]["name"], 0.0, note=f"It gains {_amount(abs(loss))}.")


def worst_day_headlines(run: Run, rows: Rows, has_scenarios: bool) -> Iterator[Headline]:
    """The history may hold a worse loss than any scenario. Without any, it stands for them."""
    if not has_scenarios:
        yield from stress_headlines([{"name": str(row["date"]), **row} for row in rows])
    elif rows and rows[0]["loss"] > 0:
        topic = f"Worst {run.scenario.period} in the history, for today's book"
        yield Headline(topic, str(rows[0]["date"]), rows[0]["loss"])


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


def contributor_headlines(
    run: Run, method: Method, rows: Rows, by: str, name: str, key: str
) -> Iterator[Headline]:
    """`name` and `key` are the columns of a row's name and its contribution, smoothed or not."""
    if len(rows) < 2:
        return
    first, scenario = rows[0], run.scenario
    suffix, kind = "", "Euler"
    if first[f"{key}_smoothed"] is not None:
        suffix, kind = "_smoothed", "smoothed Euler"
    topic = f"Largest {kind} contributions by {by.replace('_', ' ')}"
    leading = scenario.horizon_periods[0], scenario.confidence[0]
    if (first["horizon"], first["confidence"]) != leading:
        topic += f", {first['confidence'] * 100:g}% over {horizon_words(run, first['horizon'])}"
    topic += _by(run, method)
    whole = "market VaR" if scenario.losses and first.get("scope") != TOTAL else "VaR"
    for row in (largest := _largest(rows, key + suffix)):
        if (value := row[key + suffix]) > _ROUNDING * abs(largest[0][key + suffix]):
            share = row[f"share{suffix}"]
            note = "" if share is None else f"{share:.{int(abs(share) < 0.1)}%} of the {whole}"
            yield Headline(topic, row[name], value, error=row.get(f"{key}{suffix}_se"), note=note)


def result_headlines(run: Run, results: Rows) -> Iterator[Headline]:
    """What the verdict's first VaR is made of, if it has several parts or event losses."""
    if not (total := next((row for row in results if row["scope"] == TOTAL), None)):
        return
    where = {key: total[key] for key in ("label", "horizon", "confidence")}
    names = set(part_names(run))
    parts = [row for row in results if row["scope"] in names and where.items() <= row.items()]
    for row in _largest(parts, "var") if len(parts) > 1 else ():
        topic = f"Largest standalone VaRs{basis_words(run, GROSS)}"
        yield Headline(topic, row["scope"], row["var"], error=row["var_se"])
    for row in results if run.scenario.covers else ():
        if row["scope"] == GROSS and where.items() <= row.items():
            yield Headline("Before covers", "VaR", row["var"], error=row["var_se"])
    if (expected := total.get("expected_loss")) is not None:
        topic = f"Expected and unexpected loss{basis_words(run, TOTAL)}"
        yield Headline(topic, "Expected", expected, error=total.get("expected_loss_se"))
        yield Headline(topic, "Unexpected", total["unexpected_loss"], note="VaR less expected")


def capital_headlines(rows: Rows) -> Iterator[Headline]:
    for row in rows:
        if row["item"] in ("standardised_fx", "internal_model", "event_losses") and row["value"]:
            yield Headline("Capital", row["meaning"], row["value"], error=row["value_se"])


def _largest(rows: Iterable[Mapping[str, Any]], key: str) -> Rows:
    # Rounded, so that equal figures keep their order on another machine.
    return sorted(rows, key=lambda row: -float(f"{row[key]:.7g}"))[:_MOST]


def _by(run: Run, method: Method) -> str:
    """Names the method, unless the verdict's own VaR is by it."""
    listed = run.scenario.methods
    if method not in listed:
        return f", by the report's own {method.type}"
    parts = {"market": run.scenario.has_market, "losses": bool(run.scenario.losses)}
    needed = {part for part, is_there in parts.items() if is_there}
    leading = next((own for own in listed if needed <= set(own.covers)), listed[0])
    return "" if method == leading else f", by {method_labels(listed)[listed.index(method)]}"


def _amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.5g}"
