import pytest

from table_cases import events, refused

HEAD = "date,line,loss\n2024-03-01,Retail,100\n2024-01-15,Trading,250\n2024-01-15,Trading,250\n"
EVENTS = [("2024-03-01", 100, ()), ("2024-01-15", 250, ()), ("2024-01-15", 250, ())]


@pytest.mark.parametrize(
    "footer", ["", "Total,,600", ",Total,600", "2024-12-31,Total,600", "Source: the register"]
)
def test_events_keep_their_order_and_their_repeats_but_not_their_total(footer):
    assert events("Losses\n" + HEAD + footer) == EVENTS


def test_by_gives_each_events_group():
    assert [group for *_, group in events(HEAD, ["LINE"])] == [
        ("Retail",),
        ("Trading",),
        ("Trading",),
    ]
    assert "no column 'lien'; did you mean 'line'?" in refused(events, HEAD, ["lien"])


def test_the_amount_is_the_only_other_column_of_numbers():
    assert events("No,date,type,loss\n1,2024-01-02,7,5\n2,2024-01-03,3,6", ["type"])[1][1] == 6
    table = "date,gross,net\n2024-01-02,5,4\n2024-01-03,1.2M,6"
    assert "'gross', 'net'; name one as `value_column`" in refused(events, table)
    assert [amount for _, amount, _ in events(table, value_column="Net")] == [4, 6]


@pytest.mark.parametrize(
    "row",
    ["2024-02-01,Retail,", "unknown,Retail,5", ",Retail,5", "2024-02-31,High,5", "2024-02-01,x,5k"],
)
@pytest.mark.parametrize("line", [2, 3, 5])
def test_an_event_is_never_dropped(row, line):
    lines = HEAD.splitlines()
    lines.insert(line - 1, row)
    assert refused(events, "\n".join(lines)).startswith(f"t.csv:{line}:")


@pytest.mark.parametrize(
    "row", ["tbc,Retail,tbc", ",Retail,unknown", "2024-01-0x,Date,5", "2024-01-03;x;5"]
)
@pytest.mark.parametrize("line", [3, 5])
def test_nor_is_one_that_has_neither_a_date_nor_an_amount(row, line):
    lines = HEAD.splitlines()
    lines.insert(line - 1, row)
    assert refused(events, "\n".join(lines)).startswith(f"t.csv:{line}:")


def test_a_label_that_mentions_a_total_is_an_event():
    table = "date,kind,loss\n2024-01-02,Partial,1\n2024-01-03,Total,5\n2024-01-04,Total loss,9"
    assert len(events(table)) == 3


def test_where_leaves_out_open_cases_and_a_dated_footer_is_no_event():
    table = "status,date,loss\nOpen,2024-01-02,\nClosed,2024-01-03,5\nOpen,tbc,7"
    assert events(table, where={"status": ["Closed", "Settled"]}) == [("2024-01-03", 5, ())]
    assert len(events("id,date,loss\na,2024-01-02,5\nb,2024-01-03,6\nExported,2024-02-01")) == 2


def test_a_dated_total_without_a_label_is_refused():
    table = "date,loss\n2024-01-02,1368.38\n2024-01-03,648.92\n2024-12-31,2017.30"
    assert "t.csv:4:2: '2017.30' is the sum of the 2 rows above" in refused(events, table)


def test_a_label_is_the_same_however_its_accent_is_spelt():
    table = "date,loss,line\n2024-01-02,5,Caf\u00e9\n2024-01-03,7,Cafe\u0301"
    assert [group for *_, group in events(table, by=["line"])] == [("Caf\u00e9",)] * 2
