"""Each position's sensitivities, in the units that a desk quotes."""

from dataclasses import replace

import numpy as np

from riskrun import Book, Floats, Market, Moves, checked


def sensitivities(book: Book, market: Market) -> dict[str, Floats]:
    """The Greeks by name in the scenario's currency, with any that holdings give themselves."""
    spot, count = market.spot, len(book.positions)
    gammas, deltas = book.position_gammas(spot), book.position_deltas(spot)
    roles = np.array([factor.role for factor in market.factors], str)
    per_point = 1 / np.where(spot.is_log, spot.levels, 1.0)
    one_percent = 0.01 * spot.levels * per_point

    def summed(shifts: Floats) -> Floats:
        moved = deltas.values * shifts[deltas.factors]
        return np.bincount(deltas.positions, moved, count).astype(float)

    # By levels, in which a plain holding has no curvature, and not by log changes.
    squares = np.isin(roles, ("price", "fx")) * one_percent**2
    diagonal = gammas.values * squares[gammas.first] * (gammas.first == gammas.second)
    gamma = np.bincount(gammas.positions, diagonal, count) - summed(squares * spot.is_log)
    gamma[np.abs(gamma) < 1e-12 * np.bincount(gammas.positions, np.abs(diagonal), count)] = 0
    still = Moves(spot, np.zeros((1, len(roles))), market.years(1))
    found = {
        "delta": summed((roles == "price") * one_percent),
        "fx_delta": summed((roles == "fx") * one_percent),
        "gamma": gamma,
        "vega": summed((roles == "volatility") * per_point / 100),
        "dv01": summed((roles == "rate") * per_point / 10_000),
        "cs01": summed((roles == "spread") * per_point / 10_000),
        "theta": 0.0 - replace(book, ages=True).position_losses(still)[0],
    }
    for batch in book.batches:
        for name, values in batch.holdings.sensitivities(spot).items():
            own = checked(values, batch.rows.shape, batch.type, "sensitivities")
            found.setdefault(name, np.zeros(count))[batch.rows] = own
    return found
