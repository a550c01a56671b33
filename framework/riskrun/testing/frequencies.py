"""The suite for frequencies."""

import numpy as np

from riskrun.losses.event_source import LossEvents
from riskrun.losses.frequency import Frequency
from riskrun.losses.severity import Evidence
from riskrun.testing.expectations import ERRORS, expect, expect_close, pickled
from riskrun.testing.setting import Setting

_DRAWS = 100_000


def check_frequency(declared: Frequency, setting: Setting) -> None:
    dates = np.datetime64("2015-01-01") + np.random.default_rng(0).integers(3650, size=120)
    events = LossEvents(np.sort(dates), np.full(len(dates), 1e4))
    rate = declared.own_rate() or 12.0
    evidence = Evidence("cell", rate, events.amounts, 0.0, lambda code, message: None, events)
    frequency, earlier = pickled(declared.for_cell(evidence), "the frequency"), 0.0
    for years in (0.25, 1.0, 3.0):
        law, counts = frequency.distribution(years), frequency.counts(years)
        fault = f"over {years:g} years its `mean` is not that of its `pmf`"
        expect_close(law.mean(), counts.mean, 1e-4 * counts.mean, fault)
        expect(counts.mean >= earlier * (1 - 1e-9), "a longer time has fewer events")
        seen, times = np.unique(counts.draw(np.random.default_rng(1), _DRAWS), return_counts=True)
        wanted = _DRAWS * law.pmf(seen)
        fault = "its `counts` are not drawn from its `distribution`"
        expect_close(times, wanted, ERRORS * (np.sqrt(wanted) + 1), fault)
        earlier = counts.mean
