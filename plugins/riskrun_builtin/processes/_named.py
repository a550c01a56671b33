"""Finds a factor that a process names."""

from riskrun import Run, Settings, suggestion


def factor_index(name: str, run: Run, owner: Settings, *key: str | int) -> int | None:
    """None for a series that the data has but today's book does not use."""
    market = run.market
    if (index := market.find(name)) is None and not run.knows_series(name):
        raise owner.error(f"there is no factor '{name}'; {suggestion(name, market.names)}", *key)
    return index
