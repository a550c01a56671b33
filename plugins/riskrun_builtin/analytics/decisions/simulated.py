"""Which paths serve each case of a simulation.

All start on the whole book's. A sampler aims those at the book's own tail, so a node that they do
not serve gets paths of its own, and so does a trade that the paths of its node do not serve.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence

from riskrun import Estimate
from riskrun_builtin.analytics.allocation.far_tails import reach_of
from riskrun_builtin.analytics.allocation.standalone import fixed_paths
from riskrun_builtin.analytics.decisions.baseline import Baseline
from riskrun_builtin.analytics.decisions.cases import Case, Compared, Parts
from riskrun_builtin.analytics.decisions.paired import PairedPaths

_FEWEST_BEYOND = 50
_MOST_LOST_PRECISION = 3
_ROUNDING = 1e-9
_LARGE_SHARE = 0.3
"""Of a loss's usual reach. A trade's far tail that stays below it cannot move the figures."""


def on_paths(
    book: Baseline,
    cases: Sequence[Case],
    parts: Parts,
    in_node: Callable[[Sequence[Case]], list[Compared]],
) -> list[Compared] | None:
    """None if the method does more than rank the losses on its paths."""
    paired = PairedPaths(book.run, book.whole, parts.losses, parts.pairs, book.level).figures()
    if not book.is_explained_by(paired.estimates[0], book.total):
        return None
    estimates = [book.total, *paired.estimates[1:]]
    found = [
        Compared(own.before, own.after, *errors)
        for own, errors in zip(parts.compared(estimates), paired.errors, strict=True)
    ]
    is_unserved = [
        hides or rests_on_few > paired.rest_on_few[0] or _is_vague(book, own)
        for hides, rests_on_few, own in zip(
            hidden_tails(book, parts), paired.rest_on_few, estimates, strict=True
        )
    ]
    nodes: dict[int, list[int]] = defaultdict(list)
    for at, (before, after) in enumerate(parts.pairs):
        if is_unserved[before]:
            nodes[before].append(at)
        elif is_unserved[after]:
            found[at] = _on_own_paths(book, cases[at], found[at])
    for members in nodes.values():
        for at, own in zip(members, in_node([cases[at] for at in members]), strict=True):
            found[at] = own
    return found


def hidden_tails(book: Baseline, parts: Parts) -> list[bool]:
    """Whether each part has a far tail that paths aimed at the whole book may never meet."""
    cases = len(parts.pairs)
    reach = reach_of(book.run, int(book.horizon), parts.losses_and_additions, parts.count + cases)
    is_far = reach.has_far_tail
    hides = [False, *is_far[1 : parts.count].tolist()]
    for added, (before, after) in enumerate(parts.pairs, parts.count):
        brings = is_far[added] and reach.far[added] > _LARGE_SHARE * reach.usual[after]
        # The search for the book's own far tail passed over whatever was small beside the rest.
        is_known = before == 0 and is_far[0] and reach.usual[after] > reach.usual[0] / 2
        hides[after] = bool(brings or (is_far[after] and not is_known))
    return hides


def _is_vague(book: Baseline, found: Estimate) -> bool:
    """Whether it rests on far fewer outcomes than the whole does, or misses a `precision`."""
    total, error = book.total, found.var_se or 0.0
    if error <= _ROUNDING * abs(total.var):
        return False
    if (found.beyond or 0) < min(_FEWEST_BEYOND, (total.beyond or 0) / 2):
        return True
    is_coarse = error * abs(total.var) > _MOST_LOST_PRECISION * (total.var_se or 0) * abs(found.var)
    return is_coarse and fixed_paths(book.run, book.method, book.horizon) is None


def _on_own_paths(book: Baseline, case: Case, shared: Compared) -> Compared:
    run = book.booked(case)
    # Paths that are aimed elsewhere cannot be paired, so the two errors are made independent.
    run.stream = run.stream.named("after")
    losses = book.losses(run)
    before, after = shared.before, losses.estimate(book.level)
    is_aimed = any(own.moves[0]()[1].weights is not None for own in (losses, book.whole))
    if not is_aimed and (after.paths or 0) <= (shared.after.paths or 0):
        return shared  # It has given its warning of any missed tail, and knows no more.
    var_error = math.hypot(before.var_se or 0, after.var_se or 0)
    es_error = math.hypot(before.es_se or 0, after.es_se or 0)
    return Compared(before, after, var_error, es_error, has_own_paths=True)
