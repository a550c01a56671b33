"""What `init` and `inspect` offer for the project's own data runs as it stands."""

import pytest

import riskrun
from book_cases import entry_in
from draft_cases import Drafted, offered
from support import ECB, SCENARIOS, refusal, scenario

DATA = SCENARIOS / "data"
FUND = [str(DATA / f"synthetic_fund_{part}.csv") for part in ("holdings", "prices")]
REGISTER = str(DATA / "synthetic_loss_register.csv")


def test_the_fund_reconciles():
    record = Drafted(*FUND, currency="USD").run()
    rows = record.tables["reconciliation"]
    assert len(rows) == len(record.tables["positions"])
    assert [row["value"] for row in rows] == pytest.approx([row["booked"] for row in rows], 1e-3)


def test_inspect_offers_the_entries_that_init_writes():
    assert offered(FUND[0], "--currency", "USD")["positions"] == Drafted(*FUND).keys["positions"]
    assert offered(REGISTER)["losses"] == Drafted(REGISTER).keys["losses"]


def test_the_entry_that_an_error_offers_for_the_fund_runs():
    drafted = Drafted(*FUND)
    entry = entry_in(refusal("drafted.yaml", {"positions": FUND[0]}))
    assert drafted.var(positions=entry) == drafted.var()


@pytest.mark.parametrize("file", [ECB, FUND[1]])
def test_a_history_alone_runs_with_an_example(file):
    drafted = Drafted(file, currency="EUR")
    assert drafted.values() == [1e6] and "example" in drafted.said
    keys = offered(file, "--currency", "EUR") | {"positions": drafted.keys["positions"]}
    pasted = riskrun.run(scenario(**keys, format=2, methods="delta_normal"))
    assert pasted.results[0]["var"] == drafted.var()


def test_the_register_runs():
    Drafted(REGISTER)
    record = riskrun.run("drafted.yaml", {"methods": {"type": "monte_carlo", "paths": 1000}})
    assert len(record.tables["events"]) == len(lines_of(REGISTER)) - 1


@pytest.mark.parametrize(
    ("name", "as_of"),
    [("parex_positions.csv", "2007-03-30"), ("daily_positions.csv", "2023-06-30")],
)
def test_a_table_with_riskruns_own_keys_keeps_every_row(name, as_of):
    drafted = Drafted(str(DATA / name), ECB, currency="EUR")
    assert len(drafted.values(as_of=as_of)) == len(lines_of(DATA / name)) - 1


def test_bonds_and_swaps_ask_for_their_curves():
    drafted = Drafted(str(DATA / "treasury_positions.csv"), ECB, currency="EUR")
    assert "interest rates" in drafted.text and "The run will refuse" in drafted.said


def lines_of(file):
    return (DATA / file).read_text(encoding="utf-8").splitlines()


def test_a_banks_raw_files_give_its_curves_and_spreads():
    files = "bank_positions.csv", "us_treasury_par_yields.csv", "ecb_aaa_spot_rates.csv"
    paths = [str(DATA / name) for name in (*files, "synthetic_spreads.csv")]
    drafted = Drafted(*paths, ECB, currency="EUR")
    kinds = {
        (g["type"], g.get("currency"), g.get("quotes"), g.get("unit"))
        for g in drafted.keys["factors"]
    }
    assert kinds == {
        ("rate", "USD", "par", "percent"),
        ("rate", "EUR", "zero", "percent"),
        ("spread", None, None, "bp"),
        ("fx", None, None, None),
    }
    by_hand = riskrun.run(
        DATA.parent / "bank.yaml", {"methods": "historical", "reports": "positions"}
    )
    expected = sorted(row["value"] for row in by_hand.tables["positions"])
    # The draft takes more tenors, which moves the dollar's short rates a little.
    assert drafted.values(as_of="2023-06-30", window=100) == pytest.approx(expected, rel=0.02)
