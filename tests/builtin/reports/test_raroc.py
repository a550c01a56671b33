import numpy as np
import pytest
from pytest import approx

import riskrun
from daily_cases import Z99, column, currencies, ecb, log_changes, plugins, reported, values
from support import one_asset, refusal

DATES, LEVELS = ecb("2005-12-30")
CHANGES, HELD = log_changes(LEVELS), values(LEVELS)
CAPITAL = {"type": "capital", "stressed": ["1999-12-30", "2000-12-29"]}
RAROC = {"type": "raroc", "income": {"Trading": 3e5, "Funding": 1e4}}


def book_shares(held, changes):
    with_book = np.cov(changes.T) @ held
    return (Z99 * np.sqrt(10) * held * with_book / np.sqrt(held @ with_book)).reshape(2, 2).sum(1)


def test_a_books_capital_is_the_same_sum_of_its_daily_euler_shares():
    book = currencies("2005-12-30", methods="delta_normal", reports=[RAROC, CAPITAL], books=["New"])
    record = riskrun.run(book)
    year = CHANGES[DATES.index("1999-12-30") : DATES.index("2000-12-29")]
    days = [
        book_shares(HELD[t], CHANGES[t - 250 : t]) + book_shares(HELD[t], year)
        for t in range(len(DATES) - 60, len(DATES))
    ]
    plus = column(record.tables["capital"], "value", "item")["plus_factor"]
    funding, trading = (3 + plus) * np.mean(days, axis=0)
    rows = record.tables["raroc"]
    assert column(rows, "capital", "book") == approx(
        {"New": 0, "Funding": funding, "Trading": trading}
    )
    assert funding < 0
    assert [row["raroc"] for row in rows] == [None, None, approx(3e5 / trading)]


@pytest.mark.parametrize(
    "method", ["historical", "cautious", {"type": "monte_carlo", "paths": 2048, "sampler": "plain"}]
)
def test_the_books_add_up_to_the_charge(method):
    book = currencies("2000-03-31", methods=method, reports=["capital", RAROC])
    record = riskrun.run(book, registry=plugins())
    charge = column(record.tables["capital"], "value", "item")["internal_model"]
    assert sum(row["capital"] for row in record.tables["raroc"]) == approx(charge, rel=1e-12)


def test_a_reported_charge_is_split_like_todays_var(tmp_path):
    path = reported(tmp_path, var=[1] * 60, pnl=[0] * 60, var_10d=[400] * 60)
    positions = [
        {"factor": "A", "value": v, "book": b} for v, b in ((3, "Trading"), (1, "Funding"))
    ]
    reports = [{"type": "capital", "reported": path}, RAROC]
    record = riskrun.run(one_asset(methods="delta_normal", positions=positions, reports=reports))
    assert column(record.tables["raroc"], "capital", "book") == approx(
        {"Trading": 900, "Funding": 300}
    )


def test_income_of_an_unknown_book_is_refused():
    book = currencies(methods="never", reports={"type": "raroc", "income": {"Retail": 1}})
    assert "choose from Funding, Trading" in refusal(book, registry=plugins())
