import subprocess
import sys

import pandas as pd
import pyarrow
import pytest
from pyarrow import parquet

from table_cases import history, records, refused, written


def by_periods(frequency):
    periods = pd.period_range("2023-11-15", periods=5, freq=frequency, name="date")
    return pd.DataFrame({"P": range(5)}, periods)


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("frequency", ["D", "B", "W", "W-FRI", "M", "Q", "Q-MAR", "Y", "Y-JUN"])
def test_a_period_is_its_last_day(frequency):
    frame = by_periods(frequency)
    ends = [str(period.end_time.date()) for period in frame.index]
    assert list(history(written(frame.to_parquet))) == ends


def test_an_unknown_period_is_no_date():
    assert "date" in refused(history, written(by_periods("2M").to_parquet))


def test_periods_and_nanoseconds_need_no_pandas(tmp_path):
    by_periods("M").to_parquet(tmp_path / "periods")
    stamps = pd.DatetimeIndex(["2023-11-30 16:00:00.000000001"], tz="Europe/Berlin", name="date")
    pd.DataFrame({"P": [1], "took": pd.to_timedelta([1], "ns")}, stamps).to_parquet(tmp_path / "ns")
    code = """
import sys
class NoPandas:
    def find_spec(name, *_):
        if name == "pandas": raise ModuleNotFoundError(name)
sys.meta_path.insert(0, NoPandas)
from riskrun.tables.formats.parquet import Origin, read_parquet
for name in ("periods", "ns"):
    print(read_parquet(open(name, "rb").read(), Origin(name)).row(1)[-1])
"""
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout.split() == ["2023-11-30"] * 2, done.stderr


def test_binary_text():
    table = pyarrow.table({"id": ["Zürich".encode()], "amount": [5]})
    assert records(written(lambda out: parquet.write_table(table, out)))[0]["id"] == "Zürich"
