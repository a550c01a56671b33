import pandas as pd

from riskrun.core.memory_tables import as_csv
from table_cases import refused, values

DAYS = pd.to_datetime(["2024-01-02", "2024-01-03"])
P, Q = pd.Series([1.5, 2.5], DAYS), pd.Series([4.5, 3.5], DAYS[::-1])


def test_series_are_matched_by_their_index():
    assert values(as_csv({"P": P, "Q": Q}), "Q") == [3.5, 4.5]


def test_series_that_differ_are_refused_beside_a_plain_column():
    assert "different indexes" in refused(as_csv, {"date": list(DAYS), "P": P, "Q": Q})
