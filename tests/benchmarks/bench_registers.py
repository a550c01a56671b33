"""How the cost of turning bookings into events grows with their number."""

import numpy as np
from harness import SCENARIOS, SCRATCH, Measure, riskrun_process


def bookings(count):
    """Synthetic: two bookings an event on average, in three currencies and eight lines."""
    rng = np.random.default_rng(0)
    events = rng.integers(count // 2, size=count)
    days = np.datetime64("2015-01-01") + rng.integers(3653, size=count).astype("timedelta64[D]")
    codes = rng.choice(["EUR", "USD", "JPY"], count)
    gross = rng.lognormal(9, 1.2, count) * np.where(codes == "JPY", 130, 1)
    recovered = gross * rng.random(count) * (rng.random(count) < 0.2)
    columns = (column.tolist() for column in (events, days, codes, gross, recovered))
    path = SCRATCH / f"bookings-{count}.csv"
    with path.open("w") as file:
        file.write("Event,Date,Line,Currency,Gross,Recovered\n")
        file.writelines(
            f"E-{event:07},{day},Line {event % 8},{code},{amount:.2f},{back:.2f}\n"
            for event, day, code, amount, back in zip(*columns, strict=True)
        )
    table = {"path": str(path), "value_column": "Gross", "currency_column": "Currency"}
    table |= {"recovery_column": "Recovered", "event_column": "Event"}
    cell = {"name": "ops", "type": "compound_poisson", "events": table, "by": "Line"}
    cell |= {"observed": ["2015-01-01", "2024-12-31"], "inflation": 0.02, "threshold": 100_000}
    rates = str(SCENARIOS / "data" / "eurofxref-hist.zip")
    return {
        "format": 2,
        "name": "bookings",
        "currency": "EUR",
        "factors": [{"type": "fx", "quote": "indirect", "history": rates}],
        "losses": [cell | {"severity": {"type": "fitted", "family": "lognormal"}}],
        "methods": {"type": "monte_carlo", "paths": 2_000},
        "reports": "fit",
    }


def measure_bookings():
    small, large = (riskrun_process(bookings(count), repeats=2) for count in (100_000, 1_000_000))
    what = "a register of 1M bookings over one of 100,000"
    detail = f"{large.seconds:.1f} s against {small.seconds:.1f} s"
    yield Measure(f"{what}, time", large.seconds / small.seconds, at_most=12, detail=detail)
    detail = f"{large.megabytes:.0f} MB against {small.megabytes:.0f} MB"
    yield Measure(f"{what}, memory", large.megabytes / small.megabytes, at_most=12, detail=detail)
