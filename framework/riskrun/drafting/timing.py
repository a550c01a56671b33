"""The dates of a draft: `period`, `as_of`, `window`, and a `proxy` for a late listing."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

import numpy as np

from riskrun.core.arrays import DAY, Dates, Floats
from riskrun.drafting.currencies import code_of
from riskrun.drafting.draft import Draft
from riskrun.drafting.groups import Group
from riskrun.drafting.histories import Offer
from riskrun.market.calendar import LONGEST_HOLE, common_rows, spacing_fault

WINDOW = 250
_FEWEST_FOR_A_BETA = 20
_NEARLY_ALL = 0.9
"""To give up a tenth of the window is better than to make changes up."""
_MOST_PROXIES_TRIED = 500


def _period_of(offers: Sequence[Offer]) -> str:
    dates = max((offer.data.dates for offer in offers), key=len)[-WINDOW:]
    return next(
        (p for p in ("week", "month") if len(dates) > 1 and not spacing_fault(dates, p)), "day"
    )


def set_timing(scenario: Draft, groups: Sequence[Group], book_dates: Sequence[date]) -> None:
    offers = [offer for group in groups for offer in group.offers.values()]
    if not offers:
        return
    if (period := _period_of(offers)) != "day":
        scenario.set("period", period, f"The history has one row a {period}.")
    end = _set_as_of(scenario, offers, book_dates)
    if len(rows := _rows(offers, period, end)):
        _set_window(scenario, groups, rows)
    if period == "day" and np.is_busday(rows[-WINDOW:]).sum() < 0.8 * len(rows[-WINDOW:]):
        scenario.set("periods_per_year", 365, "Every series has values on weekends too.")


def _rows(offers: Sequence[Offer], period: str, end: date) -> Dates:
    """The dates that a run would have, since the last hole in them."""
    begun = [dates for offer in offers if len(dates := _until(offer, end))]
    rows = common_rows(begun, period) if begun else np.array([], "datetime64[D]")
    if period == "day" and any(np.is_busday(dates).all() for dates in begun):
        rows = rows[np.is_busday(rows)]
    holes = np.flatnonzero(np.diff(rows).astype(int) > LONGEST_HOLE[period])
    return rows[holes[-1] + 1 :] if len(holes) else rows


def _set_window(scenario: Draft, groups: Sequence[Group], rows: Dates) -> None:
    """As long as the series allow, but for prices that start far later than another price."""

    def changes(offer: Offer) -> int:
        return int((rows >= offer.data.dates[0]).sum()) - (offer.history.kind != "returns")

    prices = [group for group in groups if group.draft.keys["type"] == "price"]
    names = {offer: name for group in prices for name, offer in group.offers.items()}
    beside = (o for history in dict.fromkeys(o.history for o in names) for o in history.offers)
    guides = [
        offer
        for offer in dict.fromkeys([*names, *beside])
        if offer.data.dates[-1] >= rows[-1] - 7 * DAY and not (offer.pair or code_of(offer.name))
    ]
    longest = max(guides, key=changes, default=None)
    reach = min(WINDOW, changes(longest)) if longest else 0
    late = {offer for offer in names if changes(offer) < _NEARLY_ALL * reach}
    binding = [offer for group in groups for offer in group.offers.values() if offer not in late]
    shortest = min([*binding, *([longest] if longest else [])], key=changes)
    if (window := min(WINDOW, changes(shortest))) < WINDOW:
        why = f"{shortest.name} has only {window} changes in a row, where {WINDOW} are usual."
        scenario.set("window", max(window, 2), why)
    full = [offer for offer in guides if changes(offer) >= window][:_MOST_PROXIES_TRIED]
    for group in prices:
        short = {name: offer for name, offer in group.offers.items() if changes(offer) < window}
        _set_proxies(group.draft, short, {o: names.get(o, o.name) for o in full}, rows[-1].item())


def _set_as_of(scenario: Draft, offers: Sequence[Offer], book_dates: Sequence[date]) -> date:
    ends: dict[str, date] = defaultdict(lambda: date.min)
    for offer in offers:
        ends[offer.history.path] = max(ends[offer.history.path], offer.end)
    first_to_end = min(ends, key=ends.__getitem__)
    end = ends[first_to_end]
    if len(book_dates) > 1:
        # Of the two readings of a date like 01/02/2024, only one near the histories' end is safe.
        book_dates = [day for day in book_dates if abs((day - end).days) < 10]
    why = ""
    if len(book_dates) == 1:
        day = book_dates[0]
        has_history = min(len(_until(offer, day)) for offer in offers) > 0
        if (
            day <= end
            and has_history
            and max(len(_until(o, day)) for o in offers) > _FEWEST_FOR_A_BETA
        ):
            scenario.set("as_of", day, "The date of the holdings; move it on with each new export.")
            return day
        why = f"The holdings are of {day}, which the histories do not cover. "
    if len(set(ends.values())) > 1:
        why += f"The files end on different days, and {first_to_end} is the first to end."
        scenario.set("as_of", end, why)
    elif why:
        scenario.remark(f"{why}They are valued on {end}, the histories' last day.", "as_of")
    return end


def _until(offer: Offer, day: date) -> Dates:
    return offer.data.dates[offer.data.dates <= np.datetime64(day)]


def _set_proxies(draft: Draft, late: dict[str, Offer], sound: dict[Offer, str], end: date) -> None:
    proxies = {}
    for name, offer in late.items():
        fits = {other: _correlation(offer, other, end) for other in sound}
        best = max(fits, key=lambda other: np.nan_to_num(fits[other], nan=-2), default=None)
        start = f"{name} starts only on {offer.data.dates[0]}"
        if best is None or np.isnan(fits[best]):
            draft.ask(
                f"{start}, too late to be given a `proxy`. Give it an index as its `factor`, with "
                "its size as a `value`, or leave it out with `where`.",
                "proxy",
            )
            continue
        proxies[name] = sound[best]
        draft.remark(
            f"{start}. Before that it follows {sound[best]}, with which it is most correlated "
            f"({fits[best]:.2f}); an index may serve better.",
            "proxy",
        )
    draft.set("proxy", proxies)


def _correlation(one: Offer, other: Offer, end: date) -> float:
    dates = np.intersect1d(_until(one, end), other.data.dates, assume_unique=True)[-WINDOW - 1 :]
    if len(dates) <= _FEWEST_FOR_A_BETA:
        return np.nan
    with np.errstate(all="ignore"):
        return float(np.corrcoef(_changes(one, dates), _changes(other, dates))[0, 1])


def _changes(offer: Offer, dates: Dates) -> Floats:
    values = offer.data.values[np.searchsorted(offer.data.dates, dates)]
    return values[1:] if offer.history.kind == "returns" else values[1:] / values[:-1] - 1
