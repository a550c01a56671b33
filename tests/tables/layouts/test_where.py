import pytest

from table_cases import records, refused


def kept(table, **where):
    return [row["id"] for row in records(table, where=where)]


@pytest.mark.parametrize("bound", ["2025-01-01", "20250101"])
def test_a_bound_on_dates(bound):
    assert kept("id,maturity\na,2024-06-30\nb,15 Jun 45", maturity={"min": bound}) == ["b"]


def test_a_row_that_another_condition_leaves_out_need_not_be_comparable():
    bounds = {"size": {"min": "1"}, "amount": {"min": "3"}}
    assert kept("id,amount,size\na,1,big\nb,5,2", **bounds) == ["b"]


def test_a_failed_lookup_is_no_blank_to_leave_out():
    table = "id,amount,size\na,1,#N/A\nb,5,2"
    assert "cannot be compared" in refused(kept, table, size={"min": "1"})


@pytest.mark.parametrize("row", ["b,TBD,y", "b,#REF!,y"])
def test_a_position_with_a_word_for_its_size_starts_no_other_block(row):
    table = f"id,amount,book\na,1,x\n{row}\nc,3,x\nd,9,x"
    assert refused(records, table, block=1).startswith("t.csv:3:2:")


def test_a_block_goes_on_over_a_new_page():
    table = "id,amount,book\na,1,x\n\nPage 2,,\nid,amount,book\nb,5,x\n\nid,amount,book\nc,7,x"
    assert [row["id"] for row in records(table, block=1)] == ["a", "b"]
