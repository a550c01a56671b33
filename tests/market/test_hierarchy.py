import pytest

import riskrun
from riskrun import Hierarchy, InputError
from riskrun_builtin.positions.cash import Cash
from support import codes, refusal

LEVELS = ["division", "desk", "book"]


def held(path):
    division, desk, book = path.split(">")
    labels = {"division": division, "desk": desk}
    return {"currency": "USD", "amount": 1e6, "book": book or None, "labels": labels}


def tree(*paths, books=(), levels=LEVELS):
    return Hierarchy.of([Cash.model_construct(**held(path)) for path in paths], levels, books)


def firm(*paths, **keys):
    return {
        "format": 2,
        "name": "firm",
        "currency": "EUR",
        "factors": [{"type": "fx", "quote": "direct", "levels": {"USD": 0.9}}],
        "covariance": {"type": "declared", "volatilities": {"USD": 0.005}},
        "positions": [held(path) for path in paths],
        "hierarchy": LEVELS,
        "methods": "delta_normal",
    } | keys


def test_each_node_comes_before_its_children_and_holds_their_rows():
    found = tree("M>FX>Spot", "T>Funding>Spot", "M>>Swaps", "M>FX>")
    assert [(path, node.depth, node.rows.tolist()) for path, node in found.nodes.items()] == [
        ("total", 0, [0, 1, 2, 3]),
        ("M", 1, [0, 2, 3]),
        ("M/FX", 2, [0, 3]),
        ("M/FX/Spot", 3, [0]),
        ("M/FX/(no book)", 3, [3]),
        ("M/(no desk)", 2, [2]),
        ("M/(no desk)/Swaps", 3, [2]),
        ("T", 1, [1]),
        ("T/Funding", 2, [1]),
        ("T/Funding/Spot", 3, [1]),
    ]
    assert found.rows("Spot").tolist() == [0, 1]
    assert found.rows("M/FX").tolist() == [0, 3]


def test_a_label_may_hold_a_slash_unless_two_nodes_get_one_path():
    found = tree("M>FX>EUR/USD", "M>FX>EUR")
    assert (found.node("M/FX/EUR/USD").depth, found.rows("M/FX/EUR").tolist()) == (3, [1])
    with pytest.raises(InputError, match="two nodes have the path 'M/FX/EUR'"):
        tree("M>FX>EUR", "M>FX/EUR>Spot")


def test_a_name_of_both_a_book_and_a_node_must_mean_the_same_positions():
    assert tree("T>Funding>T", "M>FX>Spot").rows("T").tolist() == [0]
    found = tree("T>Funding>T", "T>Funding>Repo")
    with pytest.raises(InputError, match="'total/T' for the node, or 'T/Funding/T' for the book"):
        found.rows("T")
    assert found.rows("total/T").tolist() == [0, 1]


@pytest.mark.parametrize(
    ("name", "levels", "words"),
    [
        ("markets/fx", LEVELS, "no node or book 'markets/fx'.* did you mean 'Markets/FX'"),
        ("FX", LEVELS, "write its path, Markets/FX"),
        ("Markets/FX", [], "add a `hierarchy`"),
        ("total", [], "there is no book 'total'"),
    ],
)
def test_an_unknown_name_is_an_error(name, levels, words):
    with pytest.raises(InputError, match=words):
        tree("Markets>FX>Spot", levels=levels).rows(name)


def test_a_declared_node_exists_while_it_holds_nothing():
    found = tree("M>FX>Spot", books=["M", "M/Rates/EUR/USD", "Idle"])
    assert [node.names for node in found.nodes.values()][-2:] == [
        ("M", "Rates"),
        ("M", "Rates", "EUR/USD"),
    ]
    assert list(found.books) == ["Idle", "Spot"]
    assert [len(found.rows(name)) for name in ("M", "M/Rates", "Idle")] == [1, 0, 0]


def test_a_listed_node_vouches_for_the_books_under_it():
    paths = "M>FX>Spot", "M>Rates>Swaps"
    assert "unknown_book" not in codes(riskrun.run(firm(*paths, books=["M/FX", "Swaps"])))
    assert "the book 'Swaps'" in refusal(firm(*paths, books=["M/FX"]))


@pytest.mark.parametrize(
    ("levels", "words"), [(["dsk"], "did you mean 'desk'?"), (["desk", "desk"], "listed twice")]
)
def test_a_level_is_a_label_that_some_position_has(levels, words):
    assert words in refusal(firm("M>FX>Spot", hierarchy=levels))


def test_the_hierarchy_is_no_part_of_the_model():
    one, other = (riskrun.run(firm("M>FX>Spot", hierarchy=h)).to_dict() for h in (LEVELS, []))
    assert one["scenario"]["model_digest"] == other["scenario"]["model_digest"]
    assert one["scenario"]["digest"] != other["scenario"]["digest"]
