import numpy as np
import pytest
import yaml
from click.testing import CliRunner

import riskrun
from riskrun.cli.inspect import command
from support import ECB, cli, scenario, write_history

WALK = 100 * np.exp(np.random.default_rng(2).normal(0, 0.01, 40).cumsum())


def shown(*arguments):
    done = CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)
    return done.output


def pasted(output):
    return yaml.safe_load(output.partition("in this folder:")[2])


def level_of(output, position):
    mapping = scenario(positions=[position], window=20, methods="delta_normal", reports="factors")
    (row,) = riskrun.run(mapping | pasted(output)).to_dict()["tables"]["factors"]
    return row["level"]


def test_it_shows_how_a_file_was_read(tmp_path):
    text = (
        "Kurse\nTag;Süd;Umsatz\n12.01.2024;1.234,5;1,2M\n15.01.2024;1.240,0;3M\nQuelle: eine Bank"
    )
    (tmp_path / "k.csv").write_bytes(text.encode("cp1252"))
    output = " ".join(shown(tmp_path / "k.csv").split())
    for fact in (
        *("Encoding cp1252", "Delimiter semicolon", "Header lines 1, 2", "Skipped line 5"),
        *("'15.01.2024' is 2024-01-15", "Decimal mark comma", "Süd 2024-01-12 2024-01-15 2 1240"),
        "Umsatz cannot be used",
    ):
        assert fact in output


def test_it_warns_of_jumps_and_gaps(tmp_path):
    columns = {"A": [*WALK[:20], *WALK[20:] / 2], "B": [*WALK[:5], None, *WALK[6:]]}
    output = shown(write_history(tmp_path / "h.csv", columns))
    assert "warning (jump): A" in output and "2024-01-29" in output and "2-for-1 split" in output
    assert "warning (gaps_filled): B is blank on 2024-01-08" in output


@pytest.mark.parametrize("name", ["NO", "0700", "a: b, [c]"])
def test_the_entry_runs_as_pasted(tmp_path, name):
    output = shown(write_history(tmp_path / "h.csv", {f'"{name}"': WALK}))
    assert "warning" not in output
    assert level_of(output, {"factor": name, "quantity": 1}) == WALK[-1]


def test_one_security_takes_its_changes_from_the_adjusted_close(tmp_path):
    columns = {"Open": WALK + 1, "Close": WALK, "Adj Close": WALK / 2}
    output = shown(write_history(tmp_path / "ACME.csv", columns))
    assert pasted(output)["factors"][0]["names"] == {"ACME": "Adj Close"}
    assert level_of(output, {"factor": "ACME", "quantity": 1}) == WALK[-1]


def test_exchange_rates_are_offered_with_their_quote():
    (group,) = pasted(shown(ECB))["factors"]
    assert (group["type"], group["quote"]) == ("fx", "indirect")


def test_monthly_returns_are_offered_as_such(tmp_path):
    months = np.arange("2020-01", "2023-04", dtype="datetime64[M]").astype("datetime64[D]")
    entry = pasted(
        shown(write_history(tmp_path / "r.csv", {"A": np.diff(np.log(WALK))}, dates=months))
    )
    assert (entry["period"], entry["factors"][0]["values"]) == ("month", "returns")


def test_a_long_table_gets_a_value_column_and_options_reach_the_entry(tmp_path):
    rows = [f"0{day}/01/2024,{name},5,1.5" for day in (2, 3) for name in "AB"]
    (tmp_path / "l.csv").write_text("\n".join(["date,ticker,volume,close", *rows]))
    (group,) = pasted(shown(tmp_path / "l.csv", "--date-format", "%d/%m/%Y"))["factors"]
    assert group["names"] == ["A", "B"]
    assert {"value_column": "close", "date_format": "%d/%m/%Y"}.items() <= group["history"].items()


@pytest.mark.parametrize(
    ("table", "says"),
    [
        ("Currency;Amount;Desk\nUSD;(1.200,5);FX", ["read as positions", "-1,200.5", "Desk"]),
        (",A,B\nA,1,\nB,0.5,1", ["read as a matrix", "2 by 2, a lower triangle"]),
        (
            "date,gross,net\n" + "2024-01-02,5,4\n2024-01-02,7,6\n" * 3,
            ["register", "`value_column`"],
        ),
    ],
)
def test_other_tables(tmp_path, table, says):
    (tmp_path / "t.csv").write_text(table)
    output = shown(tmp_path / "t.csv")
    assert all(text in output for text in says)


def test_a_file_that_cannot_be_read_exits_with_2(tmp_path):
    (tmp_path / "t.csv").write_text("date,P\n01/02/2024,1\n01/03/2024,2\n01/04/2024,2")
    done = cli("inspect", "t.csv", cwd=tmp_path)
    assert done.returncode == 2
    assert done.stderr.startswith("t.csv:2:1:") and "`date_format`" in done.stderr


def test_the_entry_takes_the_rate_and_not_its_units(tmp_path):
    days = np.busday_offset("2024-01-02", np.arange(len(WALK)))
    lines = (
        f"{day},SEK,100,{level / 12}\n{day},USD,1,{level / 110}"
        for day, level in zip(days, WALK, strict=True)
    )
    (tmp_path / "fx.csv").write_text("\n".join(["Date,Code,Nominal,Mid", *lines]))
    output = shown(tmp_path / "fx.csv")
    assert "'Mid', of Mid, Nominal" in output
    position = {"type": "cash", "currency": "SEK", "amount": 1}
    assert level_of(output, position) == pytest.approx(WALK[-1] / 1200)


def test_stacked_blocks_are_named_by_their_titles(tmp_path):
    block = "Ticker:,{}\nDate,Close\n2024-01-02,{}\n2024-01-03,7\n\n"
    (tmp_path / "p.csv").write_text(block.format("A", 6) + block.format("B", 8))
    assert pasted(shown(tmp_path / "p.csv"))["factors"][0]["names"] == ["A", "B"]
