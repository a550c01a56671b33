"""A whole scenario for some tables."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import PurePath

from riskrun.core.errors import each, listing
from riskrun.core.registry import Registry
from riskrun.drafting.books import Book
from riskrun.drafting.draft import Draft, table_of
from riskrun.drafting.factors import groups_for, groups_in
from riskrun.drafting.groups import Group
from riskrun.drafting.histories import Catalogue, History
from riskrun.drafting.registers import Register
from riskrun.drafting.timing import set_timing
from riskrun.drafting.uses import Use, histories_in, use_of
from riskrun.tables.grids import Grids
from riskrun.tables.source import TableSource

_EXAMPLE_SIZE = 1_000_000


def draft_scenario(
    grids: Grids, sources: Sequence[TableSource], registry: Registry, currency: str | None
) -> Draft:
    by_use: dict[Use, list[TableSource]] = defaultdict(list)
    uses = each(sources, lambda source: use_of(grids, source, registry))
    for source, use in zip(sources, uses, strict=True):
        sheets = histories_in(grids, source, registry)
        by_use["history"] += sheets
        if use != "history" or not sheets:
            by_use[use].append(source)
    catalogue = Catalogue(each(by_use["history"], lambda source: History(grids, source)))
    by_file = each(
        by_use["positions"], lambda source: Book.all_in(grids, source, registry, catalogue)
    )
    books = [book for own in by_file for book in own]
    registers = each(by_use["events"], lambda source: Register(grids, source))

    main = [*by_use["positions"], *by_use["events"], *sources][0]
    scenario = Draft("Drafted by `riskrun init`. Each comment is a guess to check.", format=2)
    scenario.set("name", PurePath(_path(main)).stem)
    home = _set_currency(scenario, currency, [*books, *registers])
    market = Draft()
    booked_in = {code for register in registers for code in register.foreign_currencies(home)}
    if books:
        _set_market(scenario, market, books, booked_in, catalogue, home)
    elif booked_in and home:
        groups = groups_for([], booked_in, catalogue, home, market)
        _set_factors(market, groups, catalogue)
    elif catalogue.histories and not registers:
        _set_example(scenario, market, catalogue.histories, home)
    else:
        for history in catalogue.histories:
            scenario.warn(f"{history.path} is left out: a history, and no file holds positions.")
    for source in by_use["matrix"]:
        scenario.warn(
            f"{_path(source)} is left out. To use such a matrix, write it as the `matrix` or the "
            "`correlation` of `covariance: {type: declared}`."
        )
    scenario.extend(market)
    names = [register.name for register in registers]
    scenario.set(
        "losses",
        [
            register.entry(home, name if names.count(name) == 1 else f"{name} {at}")
            for at, (name, register) in enumerate(zip(names, registers, strict=True), 1)
        ],
    )
    _set_model(scenario)
    return scenario


def _path(source: TableSource) -> str:
    return str(table_of(source)["path"])


def _set_currency(
    scenario: Draft, given: str | None, tables: Sequence[Book | Register]
) -> str | None:
    if given:
        scenario.set("currency", given)
        return given
    own = {table.own_currency() for table in tables} - {None}
    if len(own) != 1:
        question = "which currency are the results in? Run `riskrun init` again with `--currency`."
        scenario.ask(question, "currency")
        return None
    home = own.pop()
    scenario.set("currency", home, "That of the table's amounts. `--currency` sets another.")
    return home


def _set_market(
    scenario: Draft,
    market: Draft,
    books: Sequence[Book],
    booked_in: set[str],
    catalogue: Catalogue,
    home: str | None,
) -> None:
    with_money = [(book, book.money(home)) for book in books]
    groups = groups_for(with_money, booked_in, catalogue, home, market)
    set_timing(scenario, groups, next((book.dates for book in books if book.dates), []))
    _set_factors(market, groups, catalogue)
    entries = [entry for book, money in with_money for entry in book.entries(money)]
    market.set("positions", entries)
    if any(book.is_sized_by_weight for book in books) or any(
        "weight" in entry.keys.get("columns", ()) for entry in entries
    ):
        scenario.ask("the sizes are weights, so write the fund's value, like `nav: 25e6`.", "nav")


def _set_factors(market: Draft, groups: Sequence[Group], catalogue: Catalogue) -> None:
    used = {offer.history for group in groups for offer in group.offers.values()}
    for history in catalogue.histories:
        if history not in used:
            what = f"{history.path} is left out, since no position needs these {history.kind}."
            market.warn(what, "factors")
    market.set("factors", [group.draft for group in groups])


def _set_example(
    scenario: Draft, market: Draft, histories: Sequence[History], home: str | None
) -> None:
    groups: list[Group] = []
    for history in histories:
        known = {name for group in groups for name in group.offers}
        groups += [g for g in groups_in(history, home) if known.isdisjoint(g.offers)]
    if not groups:
        return
    set_timing(scenario, groups, [])
    market.set("factors", [group.draft for group in groups])
    first, position = groups[0], Draft(id="example")
    name, offer = next(iter(first.offers.items()))
    if first.draft.keys["type"] == "price":
        keys = {"factor": name, "value": _EXAMPLE_SIZE}
    elif first.draft.keys["type"] == "fx":
        codes = [*(offer.pair or first.offers), first.draft.keys.get("against")]
        foreign = next(code for code in codes if code != home)
        keys = {"type": "cash", "currency": foreign, "value": _EXAMPLE_SIZE}
    else:
        keys = {"type": "bond", "currency": first.draft.keys.get("currency")}
        keys |= {"notional": _EXAMPLE_SIZE, "coupon": 0, "maturity": 5}
    for key, value in keys.items():
        position.set(key, value)
    if home and (others := {g.draft.keys.get("currency", home) for g in groups} - {home}):
        market.ask(
            f"add an `fx` group for {listing(sorted(others))}, or change `currency`.", "factors"
        )
    market.set("positions", [position])
    market.warn("no file holds positions, so this one is an example. Replace it.", "positions")


def _set_model(scenario: Draft) -> None:
    has_market, has_losses = "positions" in scenario.keys, "losses" in scenario.keys
    why = "A model to start from. `riskrun plugins` lists the other methods and reports."
    if has_losses:
        scenario.set("methods", ["monte_carlo"], why)
        scenario.set("confidence", 0.999)
        scenario.set("horizons", "1y")
        scenario.set("reports", ["var", "fit"])
    elif has_market:
        scenario.set("methods", ["monte_carlo", "historical"], why)
        scenario.set("confidence", 0.99)
        scenario.set("horizons", 1)
        scenario.set("reports", ["var", "contributions"])
