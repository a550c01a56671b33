import pytest

from loss_cases import LIGHT, cell, parameters, refusal, run
from support import codes

PRICES = """date,A,B
2024-01-01,100,50
2024-01-02,90,45
2024-01-03,99,40
2024-01-04,99,36
2024-01-05,88,
2024-01-08,77,27
2024-01-09,84,30
2024-01-10,105,33
"""


@pytest.fixture
def crashes(tmp_path):
    def make(text=PRICES, **keys):
        (tmp_path / "prices.csv").write_text(text)
        source = {"type": "joint_falls", "history": str(tmp_path / "prices.csv"), "capital": 1000}
        return cell(None, LIGHT, events={**source, **keys})

    return make


def found(one_cell, **keys):
    record = run(one_cell, methods="fft", reports="fit", **keys)
    return {row["date"][-2:]: row["amount"] for row in record.tables["events"]}, record


def test_a_crash_is_a_day_on_which_every_series_fell(crashes):
    events, record = found(crashes())
    assert events == pytest.approx({"02": 200, "08": 125 + 250})
    assert "gaps_filled" in codes(record)
    assert parameters(record)["share_of_days"] == pytest.approx(2 / 7)
    assert parameters(record)["share_if_independent"] == pytest.approx(3 / 7 * 4 / 7)


def test_include_flat_counts_an_unchanged_price(crashes):
    events, _ = found(crashes(include_flat=True))
    assert events == pytest.approx({"02": 200, "04": 100, "05": 1000 / 9, "08": 375})


def test_blanks_follow_gaps(crashes):
    assert found(crashes(), gaps="drop")[0]["08"] == pytest.approx(2000 / 9 + 250)
    assert "B is blank on 2024-01-05" in refusal(crashes(), gaps="error")


def test_an_indirect_quote_falls_when_its_number_rises(crashes):
    events, _ = found(crashes(quote="indirect", names=["A"]))
    assert events == pytest.approx({"03": 1000 / 11, "09": 1000 / 12, "10": 200})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PRICES.replace(",27", ",-27"), "B is at or below zero on 2024-01-08"),
        (PRICES.replace("01-10", "06-10"), "between 2024-01-09 and 2024-06-10"),
        ("date,A,B\n2024-01-01,1,2\n2024-01-02,2,1\n", "did all 2 series fall"),
    ],
)
def test_unusable_prices_are_refused(crashes, text, words):
    assert words in refusal(crashes(text))
