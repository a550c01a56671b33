import pytest

import riskrun
from book_cases import allowed_by, refused, run, scenario_of
from plugin_kinds import Power
from riskrun.audit.verifying.verification import verify
from support import codes, registry_with

HEADER = "id,factor,quantity,booked_value\n"
FOREIGN = {
    "factors": [
        {"type": "price", "levels": {"AAA": 100}, "currency": "GBP"},
        {"type": "fx", "quote": "direct", "levels": {"GBP": 1.3}},
    ],
    "covariance": {"type": "declared", "volatilities": {"AAA": 0.01, "GBP": 0.005}},
}


def test_the_table_has_the_positions_with_a_booked_value_and_is_replayed(tmp_path):
    mapping = scenario_of(tmp_path, HEADER + "a,AAA,10,1040\nb,BBB,5,\n", reports="var")
    record = riskrun.run(mapping, out=tmp_path / "pack")
    assert record.tables["reconciliation"] == [
        {"id": "a", "value": 1000, "booked": 1040, "difference": -40}
    ]
    assert not record.warnings
    assert verify(tmp_path / "pack").verdict.passes


@pytest.mark.parametrize(
    ("booked", "words"),
    [
        (130_500, "a ratio of 100;"),
        (13, "a ratio of 0.01;"),
        (-1300, "a ratio of -1;"),
        (1000, "the exchange rate of GBP"),
        (2600, "a ratio of 2;"),
        (0, "a ratio of 0;"),
    ],
)
def test_the_message_names_the_ratio(tmp_path, booked, words):
    text = HEADER + f"a,AAA,10,{booked}\n"
    message = refused(tmp_path, text, **FOREIGN)
    assert "book.csv:2:1: 'a' is worth 1,300.00" in message
    assert words in message
    assert allowed_by(message) == [{"unreconciled": ["a"]}]
    assert codes(run(tmp_path, text, allow=allowed_by(message), **FOREIGN)) == {"unreconciled"}


def test_the_tolerance_is_of_the_larger_value(tmp_path):
    assert not codes(run(tmp_path, HEADER + "a,AAA,10,1249\nb,BBB,10,801\n"))
    for booked in (1251, 799):
        assert "unreconciled" in refused(tmp_path, HEADER + f"a,AAA,10,{booked}\n")
    assert "unreconciled" in refused(tmp_path, HEADER + "a,AAA,10,1020\n", tolerance=0.01)


def test_a_difference_that_is_small_beside_the_book_passes(tmp_path):
    assert not codes(run(tmp_path, HEADER + "a,AAA,10000,1000000\nb,BBB,10,1\n"))
    assert "'b'" in refused(tmp_path, HEADER + "a,AAA,10000,1000000\nb,BBB,11,1\n")


def test_direction_signs_the_booked_value(tmp_path):
    record = run(tmp_path, "factor,quantity,direction,booked_value\nAAA,10,short,1000\n")
    assert record.tables["reconciliation"][0]["difference"] == 0


def test_a_plugins_position_is_reconciled_too(tmp_path):
    text = "type,factor,size,booked_value\npower,AAA,1,100\n"
    assert "a ratio of 0.01" in refused(tmp_path, text, registry=registry_with(Power))
