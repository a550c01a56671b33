import sqlite3
import subprocess
import sys
from datetime import date
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow
import pytest

import riskrun
from riskrun.core.files import SealedFiles
from riskrun.core.memory_tables import as_csv, is_table
from riskrun.tables.grids import Grids
from riskrun.tables.reader import Tables
from support import ECB, refusal, result, scenario, write_history
from table_cases import as_dict, history, records

DAYS = ["2024-01-02", "2024-01-03", "2024-01-04"]
PRICES = [1.234, None, 0.1 + 0.2]
INDEX = pd.to_datetime(DAYS)


@pytest.mark.parametrize(
    "table",
    [
        {"date": DAYS, "P": PRICES},
        {"date": ["02.01.2024", "23.01.2024", "04.01.2024"], "P": PRICES},
        {"date": np.array(DAYS, "datetime64[ns]"), "P": np.array(PRICES, float)},
        {"date": [date.fromisoformat(day) for day in DAYS], "P": tuple(PRICES)},
        {"Q": pd.Series([1.0], INDEX[2:]), "P": pd.Series(PRICES, INDEX)},
        pd.Series(PRICES, INDEX, name="P"),
        pd.DataFrame({"P": PRICES}, INDEX.tz_localize("Asia/Tokyo")),
        pd.DataFrame({"P": PRICES}, INDEX.to_period("D")),
        pd.DataFrame({"P": PRICES}, [20240102, 20240103, 20240104]),
        pd.DataFrame({"date": INDEX, "P": pd.array(PRICES, "Float64")}, [7, 3, 5]),
        pd.DataFrame({("Close", "P"): PRICES, ("Close", "Q"): PRICES}, INDEX),
        pd.DataFrame({"close": PRICES}, pd.MultiIndex.from_product([INDEX, ["P"]])),
        pyarrow.table({"date": DAYS, "P": PRICES}),
    ],
)
def test_a_table_in_memory_keeps_every_digit(table):
    assert is_table(table)
    assert history(as_csv(table)) == {"2024-01-02": 1.234, "2024-01-04": 0.1 + 0.2}


def test_a_mapping_of_keys_is_no_table():
    assert not any(map(is_table, ["a.csv", {"path": "a.csv"}, {}, [[1]], {"a": [1], "b": "x"}]))


def test_text_and_blanks_survive():
    frame = pd.DataFrame({"id": ['a, "b"', "NA"], "amount": [1, None]})
    assert records(as_csv(frame)) == [{"id": 'a, "b"', "amount": 1}, {"id": "NA"}]


def test_a_run_takes_frames_and_columns_as_it_takes_files(tmp_path):
    levels = 100 + np.random.default_rng(3).normal(size=30).cumsum()
    path = write_history(tmp_path / "p.csv", {"A": levels})

    def book(history):
        positions = {"factor": ["A"], "quantity": [5]}
        factors = {"type": "price", "history": history}
        return scenario(factors=factors, positions=positions, methods="historical", window="all")

    frame = pd.DataFrame({"A": levels}, pd.bdate_range("2024-01-01", periods=30))
    assert result(riskrun.run(book(frame)))["var"] == result(riskrun.run(book(path)))["var"]
    assert "same length" in refusal(book({"date": DAYS, "A": [1, 2]}))


class Query(riskrun.TableSource):
    """Rows from SQLite."""

    type: Literal["sqlite"] = "sqlite"
    database: str
    query: str

    def fetch(self):
        cursor = sqlite3.connect(self.database).execute(self.query)
        return [[column[0] for column in cursor.description], *cursor]


def test_a_database_plugin_gets_the_common_keys_and_replays_without_the_database(tmp_path):
    with sqlite3.connect(tmp_path / "db") as database:
        database.execute("create table px (day, ticker, kind, bid, ask)")
        rows = [(DAYS[0], "P", "firm", 1.234, 2), (DAYS[0], "P", "indicative", 5, 6)]
        database.executemany("insert into px values (?, ?, ?, ?, ?)", rows)
    keys = {"where": {"kind": "firm"}, "value_column": "bid"}
    source = Query(database=str(tmp_path / "db"), query="select * from px", **keys)
    files = riskrun.Files(tmp_path)
    assert as_dict(Tables(Grids(files)).series(source, ["P"])["P"]) == {DAYS[0]: 1.234}
    (tmp_path / "db").unlink()
    replay = Tables(Grids(SealedFiles(files.inputs)))
    assert as_dict(replay.series(source, ["P"])["P"]) == {DAYS[0]: 1.234}


def test_a_csv_loads_no_heavy_library():
    code = (
        "import sys, riskrun, pathlib; from riskrun.tables.reader import Tables; "
        "from riskrun.tables.grids import Grids; "
        "from riskrun_builtin.tables.file import File; "
        f"Tables(Grids(riskrun.Files(pathlib.Path()))).series(File(path={ECB!r}), ['USD']); "
        "print({'pandas', 'pyarrow', 'python_calamine', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
