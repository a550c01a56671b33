"""The stress scenarios that the reports name, for a limit on the loss under one."""

import numpy as np

from riskrun import Floats, Run, Settings, suggestion


def named_stress(owner: Settings, run: Run, name: str, *key: str | int) -> Floats:
    """Each factor's change in the scenario of this name. An error points at `owner`'s key."""
    offers = [report.stress_scenarios(run) for report in run.scenario.reports]
    found = [offer[name] for offer in offers if name in offer]
    if not found:
        remedy = "add it to the `shocks` or `episodes` of a `stress` report"
        if known := list(dict.fromkeys(own for offer in offers for own in offer)):
            remedy += f", or {suggestion(name, known)}"
        raise owner.error(f"there is no stress scenario '{name}'; {remedy}", *key)
    if not all(np.array_equal(found[0], other) for other in found):
        raise owner.error(f"two reports have a stress scenario '{name}'; rename one", *key)
    return found[0]
