import io
from datetime import date

import pytest

import riskrun
from riskrun import Column, Heatmap, Histogram, Mark, Plot, Table, Trace
from riskrun.render.terminal import console, print_sections
from support import one_asset


def drawn(section, width=80):
    buffer = io.StringIO()
    out = console(buffer)
    out.width = width
    print_sections(out, [section])
    return buffer.getvalue()


@pytest.mark.parametrize("width", [20, 40, 80, 200])
def test_no_number_is_cut_at_any_width(width):
    amounts = {f"c{at}": -123_456_789_012.0 * (at + 1) for at in range(9)}
    columns = [Column("name"), *(Column(key, style="money") for key in amounts)]
    text = drawn(Table("t", "T", columns, [{"name": "a long name " * 9, **amounts}]), width)
    assert all(f"{amount:,.0f}" in text for amount in amounts.values())
    assert width < 80 or max(map(len, text.splitlines())) <= width


@pytest.mark.parametrize(
    ("figure", "error", "expected"),
    [
        (46526.957, 231.4, ["46,527", "231"]),
        (46526.957, 0.06, ["46,526.96", "0.06"]),
        (46526.957, 1e-7, ["46,526.96", "<0.01"]),
        (0.019163, None, ["0.019163", "-"]),
        (0.0, 0.0, ["0", "0"]),
    ],
)
def test_a_figure_and_its_error_have_the_same_decimals(figure, error, expected):
    columns = [Column("var", style="money"), Column("var_se", style="money")]
    text = drawn(Table("t", "T", columns, [{"var": figure, "var_se": error}]))
    assert text.splitlines()[-1].split() == expected


def test_a_confidence_keeps_its_digits():
    table = Table("t", "T", [Column("p", style="percent")], [{"p": 0.99995}, {"p": 0.123456789}])
    assert drawn(table).split()[-2:] == ["99.995%", "12.3%"]


def test_a_long_table_says_what_it_leaves_out():
    text = drawn(Table("t", "T", [Column("n", style="count")], [{"n": n} for n in range(1000)]))
    assert "The first 60 of 1,000 rows" in text


def test_the_histogram_marks_the_bin_that_holds_the_var():
    chart = Histogram("H", [0, 10, 20, 30], [0.5, 0.4, 0.1], marks=[Mark("VaR 95%", 25)])
    (marked,) = [line for line in drawn(chart).splitlines() if "VaR 95%" in line]
    assert [float(word) for word in marked.split()[:2]] == [20, 30]


def test_a_plot_puts_its_extremes_in_its_corners():
    trace = Trace("losses", [date(2024, 1, 1), date(2024, 12, 31)], [1.0, 100.0], "points")
    lines = drawn(Plot("P", [trace], log_y=True)).splitlines()
    assert lines[3].startswith(" 100 │")
    assert (len(lines[3]), lines[3][-1]) == (80, "o")
    assert "   1 │o" in lines
    assert lines[-3].split()[::2] == ["2024-01-01", "2024-12-31"]


def test_users_text_is_neither_markup_nor_an_escape():
    name = "[red]x[/] :smile: \x1b[2J\u202e"
    position = {"factor": "A", "value": 1, "id": name}
    text = repr(riskrun.run(one_asset(name=name, positions=position, reports="positions")))
    text += drawn(Heatmap(name, [name], [[1.0]]))
    assert "[red]x[/] :smile: \\x1b[2J\\u202e" in text
    assert not {"\x1b", "\u202e"} & set(text)


def test_a_record_gives_frames_and_a_notebook_view():
    record = riskrun.run(one_asset(name="<b>x</b>", reports=["var", "positions"]))
    assert record.to_frame("positions")["value"].tolist() == [1e6]
    assert record.to_frame().shape[0] == 2
    with pytest.raises(KeyError, match="did you mean 'positions'"):
        record.to_frame("position")
    page = record._repr_html_()
    assert "&lt;b&gt;x" in page
    assert "1,000,000" in page
