"""The parts of a capital charge."""

from riskrun import Run

HORIZON, CONFIDENCE = 10, 0.99


def leave_out(run: Run, what: str, why: str) -> None:
    run.warn("capital_incomplete", f"the capital leaves out {what}, as {why}")
