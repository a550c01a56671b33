import pytest

from table_cases import events, records, refused

HEAD = "date,loss,note\n2024-01-02,5,none\n"


@pytest.mark.parametrize(
    "note",
    [
        "A pipe burst, flooding it.\nOn March 3, 2016, the floor was replaced.",
        'Paid:\n\n1,200, 3,400 and ""more""\r\n',
        "Reported\n2024-01-05, by phone, late",
    ],
)
def test_a_quoted_cell_may_hold_line_breaks(note):
    table = f'{HEAD}2024-01-03,7,"{note}"\n2024-01-04,9,none\n'
    assert [amount for _, amount, _ in events(table)] == [5, 7, 9]
    line = table.count("\n") + 1
    assert refused(events, f"{table}2024-01-05,x,none").startswith(f"t.csv:{line}:2:")


@pytest.mark.parametrize(
    "rows",
    [
        '2024-01-03,7,"12 pipe\n2024-01-04,9,none\n2024-01-05,3,pipe 5"',
        '2024-01-03,7,"a\n2024-01-04,9"',
        '2024-01-03,7,"never closed\n2024-01-04,9,none',
    ],
)
def test_stray_quotes_swallow_no_rows(rows):
    assert refused(events, HEAD + rows).startswith("t.csv:3:1: a quote in this row is never closed")


def test_nor_do_they_in_the_first_column():
    assert "never closed" in refused(records, 'id,amount\n"a,100\nb",200\nc,5')
