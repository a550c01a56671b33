"""The book's sensitivity to each factor."""

from collections.abc import Iterable
from typing import Literal

from riskrun import Column, Factor, Run, Section, Table
from riskrun_builtin.reports._keys import MarketReport


class Sensitivities(MarketReport):
    """The derivative of the book's value by each factor. For a curve, these are key-rate DV01s."""

    added_in_release = "0.2"
    type: Literal["sensitivities"] = "sensitivities"

    def build(self, run: Run) -> Iterable[Section]:
        market, rows = run.market, []
        deltas = run.book.deltas(market.spot).tolist()
        for factor, delta in zip(market.factors, deltas, strict=True):
            words, size = _quoted_rise(factor)
            rows.append({"factor": factor.name, "rise": words, "delta": delta * size})
        columns = [Column("factor"), Column("rise"), Column("delta", "Profit", "money")]
        title = f"Sensitivities by factor, {market.currency}"
        note = "The profit if one factor rises and the others stay, to first order."
        yield Table("sensitivities", title, columns, rows, note)


def _quoted_rise(factor: Factor) -> tuple[str, float]:
    if factor.change == "log":
        return "1%", 0.01
    return ("1 bp", 1e-4) if factor.is_a_rate else ("1 unit", 1.0)
