"""What a quarter's packs cost to verify together."""

import numpy as np
from harness import SCENARIOS, SCRATCH, Measure, whole_process

import riskrun

NIGHTS = 60
CLOSED = ["2023-04-07", "2023-04-10", "2023-05-01", "2023-05-29", "2023-06-19"]


def measure_quarter():
    """The bank's example on 60 business days, in whole processes."""
    days = np.busday_offset("2023-06-30", -np.arange(NIGHTS), holidays=CLOSED)
    packs = [SCRATCH / "quarter" / str(day) for day in days]
    for pack in packs:
        riskrun.run(SCENARIOS / "bank.yaml", {"as_of": pack.name}, out=pack)
    apart = [whole_process("-m", "riskrun", "verify", pack) for pack in packs]
    together = whole_process("-m", "riskrun", "verify", *packs)
    seconds, megabytes = sum(one.seconds for one in apart), max(one.megabytes for one in apart)
    what = f"verifying {NIGHTS} packs in one command, over {NIGHTS} commands"
    detail = f"{together.seconds:.0f} s against {seconds:.0f} s"
    yield Measure(what, together.seconds / seconds, at_most=0.7, detail=detail)
    detail = f"{together.megabytes:.0f} MB against {megabytes:.0f} MB"
    yield Measure(
        "its memory, over one pack's", together.megabytes / megabytes, at_most=2, detail=detail
    )
