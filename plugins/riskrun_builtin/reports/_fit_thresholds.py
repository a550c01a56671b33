"""The `fit` report's charts for choosing where a tail starts."""

from collections.abc import Iterator

import numpy as np

from riskrun import CompoundCell, LossEvents, Plot, Trace
from riskrun_builtin.analytics.fitting.goodness import parts_of
from riskrun_builtin.analytics.fitting.sample import Sample
from riskrun_builtin.analytics.fitting.thresholds import Curve, mean_excesses, tail_curves


def threshold_plots(
    cell: CompoundCell, past: LossEvents, confidence: float, in_terminal: bool
) -> Iterator[Plot]:
    width = max((part.fits[0].rounded_to for part in parts_of(cell) if part.fits), default=0.0)
    amounts = Sample(past.amounts, width=width).unrounded()
    joins = [part.within[0] for part in parts_of(cell) if np.isfinite(part.within[0])]

    def plot(what: str, label: str, curve: Curve, note: str, **axes: bool) -> Iterator[Plot]:
        if len(curve.thresholds) >= 3:
            x = curve.thresholds
            traces = [
                Trace(label, x, curve.values),
                Trace("95% interval", x + x, curve.low + curve.high, "points"),
            ]
            if shown := sorted({at for at in joins if x[0] <= at <= x[-1]}):
                values = np.interp(shown, x, curve.values).tolist()
                traces.append(Trace("at", shown, values, "alerts"))
            title = f"{cell.name}: {what} against the threshold"
            yield Plot(
                title, traces, "Threshold", label, note=note, in_terminal=in_terminal, **axes
            )

    yield from plot(
        "the mean excess",
        "Mean excess",
        mean_excesses(amounts),
        "The mean amount by which larger losses exceed each threshold. A generalised Pareto tail "
        "may start where this becomes a straight line, which rises if the tail is heavy.",
    )
    shapes, vars_ = tail_curves(cell, amounts, confidence)
    yield from plot(
        "the tail's shape",
        "Shape",
        shapes,
        "Of a generalised Pareto fitted above each threshold. Start the tail at the lowest one "
        "from which the shape stays level, within its interval. From a shape of 1 the mean is "
        "infinite.",
        log_x=True,
    )
    yield from plot(
        "the VaR",
        f"1y VaR {100 * confidence:g}%",
        vars_,
        "With the past losses below each threshold and that tail above it, before any insurance. "
        "The interval is the tail's fit alone.",
        log_x=True,
        log_y=True,
    )
