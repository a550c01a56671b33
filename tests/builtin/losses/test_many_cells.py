"""The limit on cells, and the memory that many of them take."""

import tracemalloc

import pytest

from loss_cases import DECADE, LIGHT, cell, compound, fitted, monte_carlo, refusal, register, run
from riskrun_builtin.analytics.aggregation import packed


def by_incident(count):
    events = register(range(1, count + 1)) | {"incident": [f"I{n}" for n in range(count)]}
    return cell(None, fitted("lognormal"), events=events, by="incident", observed=DECADE)


@pytest.mark.parametrize(
    ("keys", "limit"), [({"format": 2}, 2_000), ({"format": 1}, 10_000), ({"max_cells": 3}, 3)]
)
def test_by_on_an_identifier_is_refused_before_any_fit(keys, limit):
    (said,) = refusal(by_incident(limit + 1), **keys).splitlines()
    assert f"`by` makes {limit + 1:,} cells" in said and "`max_cells`" in said


def test_the_limit_is_for_all_entries_together():
    cells = [cell(1, LIGHT, name) for name in "abc"]
    assert "3 cells, over the limit of 2" in refusal(*cells, max_cells=2)
    assert len(run(*cells, max_cells=3, methods=monte_carlo("plain", 1000)).results) == 4


@pytest.mark.parametrize("sampler", ["plain", "sobol", "conditional", "auto"])
def test_packed_paths_give_the_same_digits(sampler, monkeypatch):
    few = {"type": "binomial", "trials": 3, "probability": 0.1}
    cells = cell(0.3, name="a"), cell(2, name="b", max_loss=250), compound(few, name="c")
    keys = {"methods": monte_carlo(sampler, 20_000), "format": 2}
    whole = run(*cells, **keys)
    monkeypatch.setattr(packed, "_MANY_CELLS", 0)
    assert run(*cells, **keys).results == whole.results


def test_a_quiet_cell_among_many_takes_less_than_its_paths_would():
    cells, paths = [cell(0.1, LIGHT, f"c{n}") for n in range(120)], 20_000
    run(cells[0], methods=monte_carlo("plain", 100))
    tracemalloc.start()
    run(*cells, methods=monte_carlo("plain", paths))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.5 * 8 * paths * len(cells)
