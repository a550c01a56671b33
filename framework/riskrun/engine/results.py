"""The rows of a record's `results`: one per method, scope, horizon and confidence."""

import math
from collections.abc import Sequence
from itertools import product
from typing import TYPE_CHECKING, Any

from riskrun.core.errors import PluginError
from riskrun.engine.model import Model
from riskrun.scenario.method import TOTAL, Method
from riskrun.simulation.distribution import Estimate

if TYPE_CHECKING:
    from riskrun.engine.run import Run


def result_rows(run: "Run", methods: Sequence[Method]) -> list[dict[str, Any]]:
    rows = []
    for method, label in zip(methods, method_labels(methods), strict=True):
        for horizon in run.scenario.horizon_periods:
            by_scope = run.losses(method, horizon)
            for (scope, losses), level in product(by_scope.items(), run.scenario.confidence):
                found = losses.estimate(level)
                row = {"method": method.type, "label": label, "scope": scope}
                where = {**row, "horizon": horizon, "confidence": level}
                rows.append({**where, **_figures(run, method, found), **losses.details})
                is_repeat = scope != TOTAL and losses is by_scope.get(TOTAL)
                if found.has_few_outcomes and not is_repeat:
                    run.warn(
                        "few_tail_outcomes",
                        f"{label}: {found.beyond} of {found.paths:,} outcomes lie beyond the "
                        f"{level * 100:g}% VaR, too few to trust it or its error; raise `paths`",
                    )
    return rows


def method_labels(methods: Sequence[Method]) -> list[str]:
    """Each method's type, numbered where a scenario has that type more than once."""
    types = [method.type for method in methods]
    return [
        name if types.count(name) == 1 else f"{name} #{types[: at + 1].count(name)}"
        for at, name in enumerate(types)
    ]


def as_recorded(run: "Run", model: Model, method: Method, horizon: float) -> Method:
    """The method with the choices that the replayed run recorded for it, if there are any."""
    listed = model.scenario.methods
    labels = [label for m, label in zip(listed, method_labels(listed), strict=True) if m is method]
    if model.variant is not None:
        labels.append(method.type)  # The label of a method that is reported on alone.
    for row in model.recorded:
        is_same_run = (row.get("variant"), row.get("horizon")) == (model.variant, horizon)
        if is_same_run and row.get("label") in labels:
            return method.as_recorded(row, run)
    return method


def _figures(run: "Run", method: Method, found: Estimate) -> dict[str, Any]:
    figures = {"var": found.var, "var_se": found.var_se, "es": found.es, "es_se": found.es_se}
    for name, figure in {**figures, **found.extra}.items():
        if figure is not None and not math.isfinite(figure):
            raise PluginError(f"returned {figure} as `{name}`", method)
    if nav := run.scenario.nav:
        figures["var_pct"] = 100 * found.var / nav
        figures["es_pct"] = None if found.es is None else 100 * found.es / nav
    return {**figures, "paths": found.paths, **found.extra}
