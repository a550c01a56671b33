import pytest

import riskrun
from riskrun.core.component import Loading
from riskrun.market.position_tables.reading import read_positions
from riskrun.tables.grids import Grids
from table_cases import opened, refused


def positions(table, currency="EUR"):
    tables, source = opened(table)
    loading = Loading(riskrun.Registry.installed(), tables.files)
    return read_positions(source, Grids(tables.files), loading, currency).positions


@pytest.mark.parametrize(
    "table",
    [
        "factor;value\nA;€1,000.00\nB;$2,000.00",
        "currency;value\nUSD;€5\nUSD;$5",
        "currency;amount\nUSD;$5\nUSD;€1,000.00",
        "currency;amount\nCAD;C$5\nCAD;US$5",
        "type;notional;currency;coupon;maturity\nbond;£5;GBP;0;1\nbond;CHF 5;GBP;0;1",
    ],
)
def test_a_sign_that_cannot_be_the_keys_currency_is_refused(table):
    assert refused(positions, table).startswith("t.csv:3:2: this number is in")


def test_a_sign_that_fits_is_read():
    table = "currency;amount\nusd;$1\nMXN;$2\nSEK;3 kr\nCNH;¥4\nCHF;CHF 5\nGBP;6"
    assert [position.amount for position in positions(table)] == [1, 2, 3, 4, 5, 6]


def test_values_must_agree_even_without_a_scenario():
    assert "one above is in $" in refused(positions, "factor;value\nA;$1\nB;€2", None)
