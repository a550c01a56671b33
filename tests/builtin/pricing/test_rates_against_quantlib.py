"""Random books of all six dated instruments, on the curves of 2008, 2020 and 2023."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date

import numpy as np
import pytest

import riskrun
from quantlib_rates import Contract, Market
from rate_cases import OTHER_LEVELS, RandomTerms, curves_on, levels_of, rates_scenario
from revaluation_cases import run_of

DAYS = [
    ("2008-02-29", "par"),
    ("2008-09-15", "zero"),
    ("2008-12-31", "par"),  # Bills yield almost nothing.
    ("2020-02-29", "zero"),  # A Saturday.
    ("2020-03-09", "par"),  # All the euro's rates are negative.
    ("2020-08-31", "par"),  # A holiday in London.
    ("2023-02-28", "zero"),
    ("2023-07-04", "par"),  # A holiday in New York, with the curve at its most inverted.
    ("2023-08-30", "par"),  # Six months on, February has no such day.
]
BUMP = 1e-6


@dataclass
class Case:
    run: riskrun.Run
    tables: dict
    market: Market
    contracts: list
    levels: dict

    def values(self, changes):
        """QuantLib's, after the factors' changes."""
        moved = {
            name: self.levels[name] * np.exp(x) if name in ("EUR", "VOL") else self.levels[name] + x
            for name, x in changes.items()
        }
        self.market.move_to(self.levels | moved)
        return np.array([contract.value() for contract in self.contracts])

    def slopes(self, names):
        up, down = (self.values(dict.fromkeys(names, bump)) for bump in (BUMP, -BUMP))
        return (up - down) / (2 * BUMP)

    def column(self, name):
        return [row[name] or 0.0 for row in self.tables["positions"]]


@pytest.fixture(scope="module", params=DAYS, ids="-".join)
def case(request):
    day, quotes = date.fromisoformat(request.param[0]), request.param[1]
    curves, positions = curves_on(day, quotes), RandomTerms(day, day.toordinal()).book(each=6)
    mapping, levels = rates_scenario(day, curves, positions), levels_of(curves)
    record = riskrun.run(mapping | {"reports": ["positions", "sensitivities", "cash_flows"]})
    market = Market(day, curves, levels)
    contracts = [Contract(keys, market) for keys in positions]
    return Case(run_of(mapping), record.tables, market, contracts, levels)


def test_values(case):
    assert case.column("value") == pytest.approx(case.values({}), abs=1e-5)


def test_dv01s(case):
    expected = case.slopes(case.levels.keys() - OTHER_LEVELS.keys()) / 1e4
    assert case.column("dv01") == pytest.approx(expected, rel=1e-6, abs=1e-5)


def test_cs01s(case):
    case.values({})
    for contract, ours in zip(case.contracts, case.column("cs01"), strict=True):
        spread, values = contract.spread.value(), []
        for bump in (BUMP, -BUMP, 0):
            contract.spread.setValue(spread + bump)
            values.append(contract.value())
        has_a_spread = contract.keys.keys() & {"clean_price", "spread_factor"}
        expected = (values[0] - values[1]) / (2e4 * BUMP) if has_a_spread else 0
        assert ours == pytest.approx(expected, rel=1e-6, abs=1e-5)


def test_key_rate_deltas_of_each_position_and_of_the_book(case):
    names, found = case.run.market.names, case.run.book.position_deltas(case.run.market.spot)
    ours = np.zeros((len(case.contracts), len(names)))
    np.add.at(ours, (found.positions, found.factors), found.values)
    expected = np.column_stack([case.slopes([name]) for name in names])
    assert ours == pytest.approx(expected, rel=1e-6, abs=0.05)
    sizes = [0.01 if name in ("EUR", "VOL") else 1e-4 for name in names]
    reported = {row["factor"]: row["delta"] for row in case.tables["sensitivities"]}
    totals = dict(zip(names, expected.sum(axis=0) * sizes, strict=True))
    assert reported == pytest.approx(totals, rel=1e-6, abs=1e-3)


def test_cash_flows(case):
    case.values({})
    expected = defaultdict(float)
    for contract in case.contracts:
        for flow in contract.flows():
            key = contract.keys["id"], flow.date().ISO(), contract.keys["currency"]
            expected[key] += flow.amount()
    rows = case.tables["cash_flows"]
    ours = {(row["id"], str(row["date"]), row["currency"]): row["amount"] for row in rows}
    assert len(ours) == len(rows)
    assert ours == pytest.approx({key: x for key, x in expected.items() if x}, abs=1e-6)


def test_losses_when_the_curves_are_built_again_after_large_moves(case):
    run, rng = case.run, np.random.default_rng(1)
    names, spot = run.market.names, run.market.spot
    changes = rng.normal(0, 0.01, (3, 1)) + rng.normal(0, 0.002, (3, len(names)))
    changes[:, spot.is_log] *= 20
    later = np.array([case.values(dict(zip(names, path, strict=True))) for path in changes])
    expected, moves = case.values({}) - later, riskrun.Moves(spot, changes, 0.0)
    assert run.book.position_losses(moves) == pytest.approx(expected, abs=1e-4)
    assert run.book.revaluation(spot, 0.0)(moves) == pytest.approx(expected.sum(axis=1), abs=1e-3)
