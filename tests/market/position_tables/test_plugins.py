from typing import Literal

import pydantic
import pytest

import riskrun
from plugin_kinds import Power
from support import one_asset, refusal, registry_with


class Rated(Power):
    type: Literal["rated_note"] = "rated_note"
    rating: float


def book(tmp_path, text, **keys):
    (tmp_path / "book.csv").write_text(text)
    reports = [{"type": "contributions", "by": "rating"}, "positions"]
    keys = {"positions": str(tmp_path / "book.csv"), "reports": reports, **keys}
    return one_asset(methods="delta_normal", **keys)


def test_installing_a_plugin_changes_no_other_row(tmp_path):
    mapping = book(tmp_path, "factor,value,Rating\nA,100,AAA\nA,50,01\n")
    record = riskrun.run(mapping, registry=registry_with(Rated))
    assert record.tables == riskrun.run(mapping).tables
    assert {row["name"] for row in record.tables["contributions"]} == {"AAA", "01"}


def test_each_row_is_typed_by_its_own_type(tmp_path):
    text = "type,factor,value,size,Rating\nasset,A,100,,AAA\nRated note,A,,2,{}\n"
    record = riskrun.run(book(tmp_path, text.format(7)), registry=registry_with(Rated))
    assert [row["value"] for row in record.tables["positions"]] == pytest.approx([100, 2e4])
    message = refusal(book(tmp_path, text.format("B")), registry=registry_with(Rated))
    assert message.endswith("book.csv:3:5: 'B' is not a number; correct the cell")


class Spread(Power):
    """Has a `direction` and a `booked_value` of its own, from before its contract had them."""

    type: Literal["spread"] = "spread"
    direction: Literal["short", "wide"] = "wide"

    @property
    def booked_value(self):
        return -1e9


class Query(riskrun.TableSource):
    type: Literal["query"] = "query"
    columns: list[str]
    block: str = "main"

    def fetch(self):
        return [self.columns, ["A", 7]]


@pytest.mark.parametrize("format", [1, 2])
def test_a_plugins_own_names_win_over_the_keys_that_its_contract_gained(tmp_path, format):
    plugins = registry_with(Spread, Query, Power)
    (tmp_path / "book.csv").write_text("type,factor,size,direction\nspread,A,2,short\n")
    positions = [str(tmp_path / "book.csv"), {"type": "query", "columns": ["factor", "value"]}]
    positions.append({"type": "power", "factor": "A", "size": 3, "direction": "short"})
    mapping = one_asset(format=format, positions=positions, reports="positions")
    record = riskrun.run({**mapping, "methods": "delta_normal"}, registry=plugins)
    assert [row["value"] for row in record.tables["positions"]] == pytest.approx([2e4, 7, -3e4])
    assert Spread(factor="A", size=1).booked_value == -1e9
    assert list(record.tables) == ["positions"]


class Sided(pydantic.BaseModel):
    direction: Literal["long", "short"] = "long"


class Derived:
    @property
    def direction(self):
        return "short"


@pytest.mark.parametrize(
    "bases", [(Power, Sided), (Sided, Power), (Power, Derived), (Derived, Power)]
)
def test_a_mixins_name_wins_too(bases):
    class Mixed(*bases):
        type: Literal["mixed"] = "mixed"

    position = Mixed(factor="A", size=2, **({"direction": "short"} if Sided in bases else {}))
    assert (position.direction, position.size) == ("short", 2)
    assert ("direction" in Mixed.model_fields) == (Sided in bases)
