"""Finds the curves that positions use."""

from collections.abc import Collection

from riskrun import Market, MarketCurve, Position, folded, listing, suggestion
from riskrun_builtin.positions._terms import called


def curve_number(
    position: Position, code: str, curves: list[str], market: Market, key: str, instead: str = ""
) -> int:
    """Where a currency's own curve stands among `curves`, which it joins if the market has it.

    `key` is where an error points, and `instead` a key that could stand in for a curve.
    """
    found = market.curves.get(code)
    if found is None or found.currency != code:
        remedy = f"add a `rate` group with `currency: {code}` and `tenors` under `factors`"
        if named := [name for name, curve in market.curves.items() if curve.currency == code]:
            remedy = f"give it a `curve`, as those in {code} have names ({listing(named)})"
        if instead:
            remedy += f", or give the position a `{instead}`"
        message = f"{called(position)} needs a {code} curve, and there is none; {remedy}"
        raise position.error(message, key)
    return number_of(position, found, curves, key)


def named_curve(
    position: Position, key: str, codes: Collection[str], market: Market
) -> MarketCurve:
    """The curve that `key` names, which must be in one of these currencies."""
    name = getattr(position, key)
    found = market.curves.get(name) or next(
        (curve for curve in market.curves.values() if folded(curve.name) == folded(name)), None
    )
    if found is None:
        remedy = f"name a `rate` group with `curve: {name}`"
        if market.curves:
            remedy += f", or {suggestion(name, list(market.curves))}"
        raise position.error(f"there is no curve '{name}' for {called(position)}; {remedy}", key)
    if found.currency not in codes:
        fault = f"{called(position)} needs rates in {' and '.join(codes)}"
        remedy = f"name another `{key}`, or correct that group's `currency`"
        raise position.error(
            f"{fault}, but {found.name} is a {found.currency} curve; {remedy}", key
        )
    return found


def number_of(position: Position, curve: MarketCurve, curves: list[str], key: str) -> int:
    if curve.name not in curves:
        if len(set(curve.curve.times)) < len(curve.curve.times):
            message = f"{called(position)} needs the {curve.name} curve, which has a tenor twice"
            raise position.error(f"{message}; keep one `rate` group for the currency", key)
        curves.append(curve.name)
    return curves.index(curve.name)


def curve_numbers(
    position: Position, instead: dict[str, str], curves: list[str], market: Market, key: str
) -> dict[str, int]:
    """For each currency in `instead`, which gives its flat rate's key. `curve` may name one's."""
    numbers = {}
    if vars(position)["curve"] is not None:
        if not instead:
            fault = f"{called(position)} has a `curve`, but its rates are given as numbers"
            raise position.error(f"{fault}; remove one or the other", "curve")
        found = named_curve(position, "curve", instead, market)
        numbers[found.currency] = number_of(position, found, curves, "curve")
    for code in [code for code in instead if code not in numbers]:
        numbers[code] = curve_number(position, code, curves, market, key, instead[code])
    return numbers
