"""The rule that a position gives its size in exactly one way."""

from riskrun import Market, Position, invalid


def require_one_size(position: Position, *keys: str) -> None:
    given = [key for key in keys if getattr(position, key) is not None]
    if not given:
        choices = " or ".join(f"`{key}`" for key in keys)
        raise invalid(f"this position has no size; give its {choices}", keys[0])
    if len(given) > 1:
        raise invalid(f"both `{given[0]}` and `{given[1]}` give the size; keep one", given[1])


def value_of(
    position: Position, value: float | None, weight: float | None, market: Market
) -> float:
    """The size in the scenario's currency, from whichever of the two is given."""
    if value is not None:
        return value
    if market.nav is None or weight is None:
        raise position.error("a `weight` is a fraction of the fund's value; set `nav`", "weight")
    return weight * market.nav
