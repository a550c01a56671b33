"""`riskrun trend`, against profits that are worked out here."""

from datetime import date

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

import riskrun
from nights import SERIES, call, column, day, normal_var, printed, seal, shares, warned
from packs import invoke
from riskrun.engine.run import Run
from support import ROOT

A = SERIES["A"]
CURVE = [{"type": "rate", "names": ["1M", "2Y"], "tenors": "auto", "unit": "decimal"}]


def profit(folder, held, first=60, second=70, **keys):
    """That of some positions, which are all sold by the second night."""
    later = shares(C=1)
    keys["groups"] = [*keys["groups"], {"type": "price", "names": ["C"]}]
    packs = seal(folder, first, held, **keys), seal(folder, second, later, **keys)
    return column(printed("trend", *packs), "trend", "pnl")[1]


def discount(row, to):
    """On one night's curve, whose tenors count from that night. A past date is cash."""
    today = day(row)
    ends = today.replace(month=today.month + 1), today.replace(year=today.year + 2)
    tenors, years = [(end - today).days / 365 for end in ends], max((to - today).days, 0) / 365
    return np.exp(-years * np.interp(years, tenors, [SERIES["1M"][row], SERIES["2Y"][row]]))


def test_each_night_earns_on_the_quantities_of_the_night_before(tmp_path, monkeypatch):
    series = SERIES | {"A": A * np.where(np.arange(len(A)) >= 63, 0.8, 1)}
    held = {60: 100, 61: -50, 62: 70, 63: 10}
    method = {"type": "monte_carlo", "paths": 5000}
    packs = [seal(tmp_path, row, shares(A=q), series, methods=method) for row, q in held.items()]
    monkeypatch.setattr(Run, "losses", lambda *_: pytest.fail("it simulated"))
    found = printed("trend", *packs)
    assert column(found, "trend", "as_of") == [str(day(row)) for row in held]
    expected = np.diff(series["A"][60:64]) * [100, -50, 70]
    assert column(found, "trend", "pnl") == [None, *map(approx, expected)]
    assert column(found, "trend", "exception") == [None, False, False, True]
    assert column(found, "trend", "var")[0] == approx(normal_var({"A": 100}, 60, 60), rel=0.05)
    (backtest,) = found["tables"]["backtest"]
    assert (backtest["days"], backtest["exceptions"]) == (3, 1)
    likelihoods = (1 / 3) * (2 / 3) ** 2 / (0.01 * 0.99**2)
    assert backtest["kupiec_lr"] == approx(2 * np.log(likelihoods))
    assert found["warnings"] == []
    assert "Losses against the VaR" in invoke("trend", *packs, "--out", tmp_path / "out").stdout
    assert (tmp_path / "out" / "tables" / "backtest.csv").exists()


def test_a_missing_night_and_a_change_of_model_are_pointed_out(tmp_path):
    nights = (60, 50), (62, 50), (63, 40)
    packs = [seal(tmp_path, row, shares(A=1), window=window) for row, window in nights]
    found = printed("trend", *packs)
    assert f"no pack for {day(61)}," in warned(found)["missing_night"]
    assert f"changed on {day(63)}" in warned(found)["model_changed"]
    assert len(found["warnings"]) == len(set(column(found, "trend", "model_digest"))) == 2
    with pytest.raises(riskrun.InputError, match="both as of"):
        invoke("trend", packs[0], packs[0])
    with pytest.raises(riskrun.InputError, match="two packs or more"):
        invoke("trend", packs[0])


def test_a_book_is_tested_against_its_own_var_of_one_period(tmp_path):
    held = [{**one, "book": one["id"]} for one in shares(A=100, B=1e4)]
    packs = [seal(tmp_path, row, held, horizons=9) for row in (60, 61, 62)]
    found, var = printed("trend", *packs, "--book", "A"), normal_var({"A": 100}, 60, 60)
    first, second, _ = found["tables"]["trend"]
    assert (first["var"], second["previous_var"]) == approx((3 * var, var))
    assert second["pnl"] == approx(100 * (A[61] - A[60]))
    assert column(found, "backtest", "zone") == ["green"]
    assert "not_recorded" in warned(found)
    with pytest.raises(riskrun.InputError, match="no book 'Z'"):
        invoke("trend", *packs, "--book", "Z")


def test_a_nodes_figures_come_from_the_recorded_hierarchy(tmp_path, monkeypatch):
    held = [{**one, "book": one["id"], "labels": {"desk": "Cash"}} for one in shares(A=100, B=1e4)]
    keys = {"hierarchy": ["desk", "book"], "reports": ["hierarchy"]}
    packs = [seal(tmp_path, row, held, **keys) for row in (60, 61)]
    monkeypatch.setattr(Run, "losses", lambda *_: pytest.fail("it measured"))
    for name in ("Cash/A", "A"):
        found = column(printed("trend", *packs, "--book", name), "trend", "var")
        assert found == approx([normal_var({"A": 100}, row, row) for row in (60, 61)])


def test_a_split_is_no_loss(tmp_path):
    halved = SERIES | {"A": A / 2}
    packs = seal(tmp_path, 60, shares(A=100)), seal(tmp_path, 61, shares(A=200), halved)
    assert column(printed("trend", *packs), "trend", "pnl")[1] == approx(100 * (A[61] - A[60]))


def test_a_history_of_returns_has_a_profit(tmp_path):
    returns, groups = (
        SERIES | {"A": np.append(0, A[1:] / A[:-1] - 1)},
        [{"type": "price", "values": "returns", "names": ["A"]}],
    )
    found = profit(tmp_path, [{"factor": "A", "value": 1e4}], series=returns, groups=groups)
    assert found == approx(1e4 * (A[70] / A[60] - 1))


def test_a_night_whose_pack_lacks_a_price_has_no_profit(tmp_path):
    packs = seal(tmp_path, 60, shares(A=1, B=1)), seal(tmp_path, 61, shares(A=1), {"A": A})
    found = printed("trend", *packs)
    assert column(found, "trend", "pnl") == column(found, "trend", "exception") == [None, None]
    assert f"for B, so that night has no profit (it is {A[61] - A[60]:.2f}" in str(warned(found))


def test_levels_that_are_given_by_hand_are_each_nights_own(tmp_path):
    packs = [
        seal(tmp_path, row, shares(A=1), groups=[{"type": "price", "levels": {"A": level}}])
        for row, level in ((60, 90), (61, 93))
    ]
    assert column(printed("trend", *packs), "trend", "pnl")[1] == approx(3)


def test_a_close_that_came_late_counts_once(tmp_path):
    late = SERIES | {"A": [*A[:60], None]}
    packs = seal(tmp_path, 60, shares(A=1, B=0), late), seal(tmp_path, 61, shares(A=1, B=0))
    assert column(printed("trend", *packs), "trend", "pnl")[1] == approx(A[61] - A[59])


@pytest.mark.parametrize("expiry", [65, 70, 79])
def test_a_foreign_option_decays_or_expires(tmp_path, expiry):
    groups = [
        {"type": "price", "currency": "USD", "names": ["A"]},
        {"type": "fx", "quote": "direct"},
    ]
    terms = {"factor": "A", "right": "call", "strike": 60, "volatility": 0.6, "rate": 0.02}
    held = [{"type": "option", "quantity": 5, "expiry": day(expiry), **terms}]
    was, now = (
        5 * SERIES["USD"][row] * call(A[row], 60, (day(expiry) - day(row)).days / 365, 0.6, 0.02)
        for row in (60, 70)
    )
    assert now > 0
    assert profit(tmp_path, held, groups=groups) == approx(now - was)


@pytest.mark.parametrize("years", [0, 1])
def test_a_bond_pays_its_coupon_or_matures_and_keeps_its_spread(tmp_path, years):
    flows = {date(2024 + n, 4, 2): 4.0 + 100 * (n == years) for n in range(years + 1)}

    def value(row):
        left = {due: max((due - day(row)).days, 0) / 365 for due in flows}
        return sum(x * discount(row, due) * np.exp(-0.004 * left[due]) for due, x in flows.items())

    accrued = 4 * (day(60) - date(2023, 4, 2)).days / 366
    bond = {"type": "bond", "currency": "EUR", "notional": 100, "coupon": 0.04, "frequency": 1}
    bond |= {"maturity": max(flows), "clean_price": float(value(60) - accrued)}
    assert profit(tmp_path, [bond], groups=CURVE) == approx(value(70) - value(60))


@pytest.mark.parametrize("overnight", [False, True])
def test_a_swap_resets_at_the_earlier_forward_rate(tmp_path, overnight):
    start, reset, end = date(2023, 10, 2), date(2024, 4, 2), date(2024, 10, 2)
    swap = {"type": "swap", "currency": "EUR", "notional": 1e6, "side": "pay", "frequency": 2}
    swap |= {"fixed_rate": 0.04, "fixing": 0.03, "maturity": end, "overnight": overnight}
    if overnight:
        first = (1 + 0.03 * (day(60) - start).days / 360) / discount(60, reset) - 1
        growth = discount(60, reset) / discount(60, day(70)) / discount(70, end)
    else:
        first, growth = 0.03 * (reset - start).days / 360, discount(60, reset) / discount(60, end)
    was = (first - 0.02) * discount(60, reset) + discount(60, reset) - 1.02 * discount(60, end)
    now = first - 0.02 + (growth - 1.02) * discount(70, end)
    assert profit(tmp_path, [swap], groups=CURVE) == approx(1e6 * (now - was))


def test_a_caplet_that_reset_pays_on_the_earlier_forward_rate(tmp_path):
    reset, end = date(2024, 4, 2), date(2024, 10, 2)
    cap = {"type": "cap", "right": "cap", "currency": "EUR", "notional": 1e6, "frequency": 2}
    cap |= {"strike": 0.02, "start": reset, "maturity": end, "normal_volatility": 0.05}
    accrual, deviation = (end - reset).days / 360, 0.05 * np.sqrt((reset - day(60)).days / 365)
    gain = (discount(60, reset) / discount(60, end) - 1) / accrual - 0.02
    bachelier = gain * norm.cdf(gain / deviation) + deviation * norm.pdf(gain / deviation)
    expected = 1e6 * accrual * (gain * discount(70, end) - bachelier * discount(60, end))
    assert profit(tmp_path, [cap], groups=CURVE) == approx(expected)


def test_a_swaption_that_expired_is_cash(tmp_path):
    swaption = {"type": "swaption", "currency": "EUR", "notional": 1e6, "side": "pay"}
    swaption |= {"fixed_rate": 0.01, "frequency": 2, "normal_volatility": 0.01}
    swaption |= {"expiry": "2024-04-02", "maturity": "2026-04-02"}
    packs = [
        seal(tmp_path, row, held, groups=CURVE)
        for row, held in ((60, [swaption]), (70, [{"currency": "EUR", "amount": 1}]))
    ]
    start, levels, *_ = column(printed("explain", *packs), "explain", "var")
    assert start > 1000
    assert levels == 0


def test_a_pack_of_the_first_release_follows_one_of_this(tmp_path):
    old = ROOT / "tests" / "fixtures" / "packs" / "0.1.0"
    rows = [line.split(",") for line in (old / "inputs" / "market.csv").read_text().splitlines()]
    at, (before, after) = rows[0].index("Share"), rows[-2:]
    earlier = {"format": 2, "name": "A small bank on synthetic data", "currency": "EUR"}
    earlier |= {"factors": {"type": "price", "history": str(old / "inputs" / "market.csv")}}
    earlier |= {"positions": [{"id": "shares", "factor": "Share", "quantity": 10}], "window": 100}
    riskrun.run(earlier | {"as_of": before[0], "methods": "historical"}, out=tmp_path / "new")
    found = printed("trend", tmp_path / "new", old, "--method", "historical")
    assert column(found, "trend", "pnl")[1] == approx(10 * (float(after[at]) - float(before[at])))


@pytest.mark.parametrize("restated", [A / 4, A + 3], ids=["split", "roll"])
def test_absolute_changes_keep_their_size_when_the_past_is_restated(tmp_path, restated):
    groups = [{"type": "price", "change": "absolute"}]
    first = seal(tmp_path, 60, shares(A=100), groups=groups)
    second = seal(tmp_path, 61, shares(A=400), {"A": restated}, groups=groups)
    assert column(printed("trend", first, second), "trend", "pnl")[1] == approx(
        100 * (A[61] - A[60])
    )
    window = column(printed("explain", first, second), "explain", "var")[2]
    assert window == approx(norm.ppf(0.99) * 100 * np.diff(A[11:62]).std(ddof=1))


def test_a_hierarchy_under_a_method_of_its_own_is_not_the_nights_figure(tmp_path):
    held = [{**one, "book": one["id"]} for one in shares(A=100, B=10)]
    report = {"type": "hierarchy", "method": {"type": "historical", "window": 10}}
    keys = {"hierarchy": ["book"], "methods": "historical", "reports": [report]}
    packs = [seal(tmp_path, row, held, **keys) for row in (60, 61)]
    worst = [100 * A[row] * max(1 - A[11:61] / A[10:60]) for row in (60, 61)]
    assert column(printed("trend", *packs, "--book", "A"), "trend", "var") == approx(worst)


def test_a_node_is_found_on_a_night_before_the_hierarchy_was_written(tmp_path):
    held = [{**one, "labels": {"desk": one["id"]}} for one in shares(A=100, B=10)]
    packs = seal(tmp_path, 60, held), seal(tmp_path, 61, held, hierarchy=["desk"])
    found = printed("trend", *packs, "--book", "A")
    assert column(found, "trend", "var") == approx([normal_var({"A": 100}, r, r) for r in (60, 61)])
    assert column(found, "trend", "pnl")[1] == approx(100 * (A[61] - A[60]))
    assert "book_absent" not in warned(found)


@pytest.mark.parametrize("command", ["trend", "explain"])
def test_a_night_that_lacks_the_book_is_pointed_out(tmp_path, command):
    held = [[{**shares(A=100)[0], "book": book}] for book in ("Cash", "Shares")]
    packs = seal(tmp_path, 60, held[0]), seal(tmp_path, 61, held[1])
    for book, pack in (("Cash", packs[1]), ("Shares", packs[0])):
        assert str(pack) in warned(printed(command, *packs, "--book", book))["book_absent"]


def test_a_split_that_restated_nothing_is_pointed_out_on_its_night_alone(tmp_path):
    raw = {"A": np.where(np.arange(len(A)) < 61, A, A / 2)}
    packs = [seal(tmp_path, row, shares(A=100), raw) for row in (60, 61, 62)]
    for command in ("trend", "explain"):
        assert "2-for-1 split" in warned(printed(command, *packs[:2]))["jump"]
        assert not warned(printed(command, *packs[1:]))
