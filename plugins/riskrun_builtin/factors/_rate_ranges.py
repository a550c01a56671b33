"""What an interest rate ordinarily is, and how much it ordinarily moves, in each currency."""

import numpy as np

from riskrun import Factor, Floats, Observed, Track
from riskrun_builtin.factors._unit_group import Doubt, level_today

_FORMAT_1_RANGE = -0.1, 0.6
OTHER_CEILING = _FORMAT_1_RANGE[1]
_CEILINGS = {
    0.12: "CHF JPY",
    0.25: "AUD CAD CNY CZK DKK EUR GBP HKD ILS KRW NOK NZD SEK SGD THB TWD USD",
    2.5: "ARS EGP GHS NGN RUB TRY UAH VES",
}
"""Above what each currency's curve has reached in the years of which there are histories."""
_FEWEST_VALUES = 21
_CLEARLY_POSITIVE = 0.01
# A day's usual move, as a share of the ceiling. For the dollar they are 50 bp and 0.15 bp.
_WILDEST, _STILLEST = 0.02, 6e-5


def ceiling_of(currency: str) -> float:
    found = (high for high, codes in _CEILINGS.items() if currency in codes.split())
    return next(found, OTHER_CEILING)


def doubts_of(observed: dict[Factor, Observed], ceiling: float, room: float) -> dict[str, Doubt]:
    """The rates that seem too large for `room`, or else too small for `ceiling`."""
    found = {factor.name: _too_large(data, room) for factor, data in observed.items()}
    tracks = {factor.name: data.history for factor, data in observed.items() if data.history}
    return {name: doubt for name, doubt in found.items() if doubt} or _too_small(tracks, ceiling)


def below_their_neighbours(
    observed: dict[Factor, Observed], years: list[float]
) -> dict[str, Doubt]:
    """Of a curve's quotes, in order. In a panic a bill's yield may be so low, but no bond's."""
    levels, found = [level_today(data) or 0.0 for data in observed.values()], {}
    for at, factor in list(enumerate(observed))[1:]:
        lowest = min([levels[at - 1], *levels[at + 1 : at + 2]])
        if years[at] >= 1 and lowest > _CLEARLY_POSITIVE and levels[at] < lowest / 10:
            beside = f"{100 * levels[at]:.4g}% today beside {100 * lowest:.4g}% at the next tenor"
            found[factor.name] = Doubt(f"is {beside}", False)
    return found


def _too_large(observed: Observed, ceiling: float) -> Doubt | None:
    low, high = _FORMAT_1_RANGE
    level, track = level_today(observed), observed.history
    if level is not None and not max(low, -ceiling / 6) <= level <= ceiling:
        return Doubt(f"is {100 * level:.4g}% today", True, wider=low <= level <= high)
    if track is None or len(track.values) < _FEWEST_VALUES:
        return None
    # Near zero, a rate in percent passes for a decimal, but its moves do not.
    if (move := float(np.quantile(_daily_moves(track), 0.75))) > _WILDEST * ceiling:
        return Doubt(f"often moves by {100 * move:.3g} points a day", True)
    return None


def _too_small(tracks: dict[str, Track], ceiling: float) -> dict[str, Doubt]:
    """Rates do stay near zero for years, but then they still move by basis points."""
    tracks = {name: t for name, t in tracks.items() if len(t.values) >= _FEWEST_VALUES}
    highest = {name: float(np.abs(track.values).max()) for name, track in tracks.items()}
    if not tracks or max(highest.values()) > ceiling / 100:
        return {}
    move = max(float(np.sqrt(np.mean(_daily_moves(track) ** 2))) for track in tracks.values())
    if not 0 < move < _STILLEST * ceiling:
        return {}
    return {
        name: Doubt(f"never passes {100 * level:.3g}% in its whole history", False)
        for name, level in highest.items()
    }


def _daily_moves(track: Track) -> Floats:
    """The size of each change, scaled to one day by the root of time."""
    days = np.maximum(np.busday_count(track.dates[:-1], track.dates[1:]), 1)
    moves: Floats = np.abs(np.diff(track.values)) / np.sqrt(days)
    return moves
