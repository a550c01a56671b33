"""Each position's sensitivities, in the units that a desk quotes."""

import numpy as np

from riskrun import Book, Column, Floats, Market, Moves, checked
from riskrun_builtin.analytics.market_risk.delta_gamma import Expansion

COLUMNS = [
    Column("delta", style="money"),
    Column("fx_delta", "FX delta", "money"),
    Column("gamma", style="money"),
    Column("vega", style="money"),
    Column("dv01", "DV01", "money"),
    Column("theta", style="money"),
]
MEANINGS = {
    "delta": "Delta: the profit if prices rise 1%.",
    "fx_delta": "FX delta: the profit if foreign currencies rise 1%.",
    "gamma": "Gamma: the change in delta on a 1% rise.",
    "vega": "Vega: the profit if volatilities rise one point.",
    "dv01": "DV01: the profit if rates rise a basis point.",
    "theta": "Theta: the profit from one period's ageing.",
}


def sensitivities(book: Book, market: Market) -> dict[str, Floats]:
    """An array for each of `COLUMNS`, in the scenario's currency."""
    spot, count = market.spot, len(book.positions)
    expansion = Expansion.of(book, spot)
    deltas, gammas = expansion.deltas, expansion.gammas
    roles = np.array([factor.role for factor in market.factors], str)
    per_point = 1 / np.where(spot.is_log, spot.levels, 1.0)
    one_percent = 0.01 * spot.levels * per_point

    def summed(shifts: Floats) -> Floats:
        moved = deltas.values * shifts[deltas.factors]
        return np.bincount(deltas.positions, moved, count).astype(float)

    # By levels, in which a plain holding has no curvature, and not by log changes.
    squares = np.isin(roles, ("price", "fx")) * one_percent**2
    bends = gammas.values * squares[gammas.first] * (gammas.first == gammas.second)
    gamma = np.bincount(gammas.positions, bends, count) - summed(squares * spot.is_log)
    gamma[np.abs(gamma) < 1e-12 * np.bincount(gammas.positions, np.abs(bends), count)] = 0
    still = Moves(spot, np.zeros((1, len(roles))), market.years(1))
    found = {
        "delta": summed((roles == "price") * one_percent),
        "fx_delta": summed((roles == "fx") * one_percent),
        "gamma": gamma,
        "vega": summed((roles == "volatility") * per_point / 100),
        "dv01": summed((roles == "rate") * per_point / 10_000),
        "theta": 0.0 - book.position_losses(still)[0],
    }
    for batch in book.batches:
        for name, values in batch.holdings.sensitivities(spot).items():
            own = checked(values, batch.rows.shape, batch.type, "sensitivities")
            found.setdefault(name, np.zeros(count))[batch.rows] = own
    return found
