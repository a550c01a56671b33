import pytest
from pytest import approx

import riskrun
from nights import normal_var, printed, seal, shares
from riskrun.render.notebook import cell_html
from support import one_asset


@pytest.fixture(scope="module")
def packs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("nights")
    return [seal(folder, row, shares(A=100 + row)) for row in (60, 61, 63)]


def test_explain_returns_what_the_command_prints(packs):
    why = riskrun.explain(str(packs[0]), packs[1], horizon=4)
    assert why.to_dict() == printed("explain", *packs[:2], "--horizon", 4)
    figures = why.to_frame().set_index("cause")["var"]
    assert figures["model"] == approx(2 * normal_var({"A": 161}, 61, 61))
    assert "Why the VaR moved" in repr(why)
    assert "<svg" in why._repr_html_()


def test_a_trend_shows_its_warnings_and_writes_a_page(packs, tmp_path):
    week = riskrun.trend(packs, out=tmp_path / "week")
    assert week.to_dict() == riskrun.trend(*packs).to_dict()
    assert list(week.to_frame()["var"]) == approx(
        [normal_var({"A": 100 + n}, n, n) for n in (60, 61, 63)]
    )
    page = (tmp_path / "week" / "trend.html").read_text("utf-8")
    assert page.count("<svg") == 2
    assert all("missing_night" in shown for shown in (repr(week), page))


def test_a_scope_gives_each_figure_once():
    record = riskrun.run(one_asset(methods="delta_normal", horizons=[1, 10], reports="positions"))
    assert len(record.to_frame()) == 4
    assert list(record.to_frame(scope="total")["horizon"]) == [1, 10]
    with pytest.raises(KeyError, match="did you mean 'total'"):
        record.to_frame(scope="totl")
    with pytest.raises(KeyError, match="leave `scope` out"):
        record.to_frame("positions", "total")


def test_a_notebook_folds_the_many_warnings_of_one_code():
    warnings = [{"code": "holiday", "message": f"<day {at}>"} for at in range(64)]
    shown, folded = cell_html("T", "", warnings, [], "").split("<details>")
    assert "holiday (64)" in shown
    assert (shown.count("&lt;day"), folded.count("&lt;day")) == (3, 61)
