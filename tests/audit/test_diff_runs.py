"""What `riskrun diff` says of two runs: causes, positions, restated values and material moves."""

import json

import numpy as np
import pytest

import riskrun
from packs import invoke, replace_text
from reviews import DECLARED, DESK, MATRIX, PRICES, desk_var, write_desk
from support import one_asset, write_history, write_yaml

SAME = "the model is the same"


@pytest.fixture
def desks(tmp_path):
    def of(both=(), **keys):
        return write_desk(tmp_path / "a", **dict(both)), write_desk(
            tmp_path / "b", **dict(both) | keys
        )

    return of


@pytest.fixture
def files(tmp_path):
    def of(first, second):
        return write_yaml(tmp_path / "a.yaml", first), write_yaml(tmp_path / "b.yaml", second)

    return of


def section(found, heading):
    (text,) = [part for part in str(found).split("\n\n") if part.startswith(heading)]
    return [line.strip() for line in text.splitlines()[1:]]


RAISED = ["var", {"type": "limits", "limits": [{"name": "l", "measure": "var", "limit": 9e9}]}]


@pytest.mark.parametrize("run", [False, True])
@pytest.mark.parametrize("format", [1, 2])
@pytest.mark.parametrize(
    ("keys", "cause", "is_model"),
    [
        ({"reports": RAISED}, "The controls changed (reports.limits.limits.l.limit)", False),
        (
            {"positions": {"path": "book.csv", "where": {"book": "X"}}},
            "(positions.file.where)",
            False,
        ),
        (
            {"covariance": DECLARED | {"correlation": "new.csv"}},
            "new.csv differs from rho.csv",
            True,
        ),
    ],
)
def test_a_change_that_an_approval_covers_is_named(desks, run, format, keys, cause, is_model):
    old, new = desks({"format": format}, **keys)
    (new.parent / "new.csv").write_text(MATRIX.replace("0.5", "0.9"))
    found = riskrun.diff(old, new, run=run)
    assert (cause in str(found), SAME in str(found), found.model_changed) == (True, False, is_model)


def test_new_names_for_the_same_files_change_no_approval(desks):
    old, new = desks(positions="held.csv", covariance=DECLARED | {"correlation": "new.csv"})
    (new.parent / "book.csv").rename(new.parent / "held.csv")
    (new.parent / "rho.csv").rename(new.parent / "new.csv")
    assert str(riskrun.diff(old, new)).endswith(f"They differ, but {SAME}.")
    (new.parent / "new.csv").unlink()
    assert "new.csv may hold other values than rho.csv" in str(riskrun.diff(old, new))


def test_a_reports_own_method_is_the_model_from_format_2(desks):
    for format in (1, 2):
        reports = [*DESK["reports"], {"type": "contributions", "method": "historical"}]
        found = riskrun.diff(*desks({"format": format}, reports=reports))
        assert found.model_changed == (format == 2)


def test_two_packs_lead_with_the_positions_and_the_restated_values(desks, tmp_path):
    old, new = desks()
    (new.parent / "book.csv").write_text("id,book,factor,value\nc,Y,B,70\na,X,A,120\n")
    later = {"A": [10, 11, 10.75, 12, 11.5, 11, 11.2], "B": [*PRICES["B"], 6.1]}
    write_history(new.parent / "prices.csv", later)
    packs = tmp_path / "monday", tmp_path / "tuesday"
    for file, pack in zip((old, new), packs, strict=True):
        riskrun.run(file, out=pack)
    done, found = invoke("diff", *packs), riskrun.diff(*packs)
    assert (done.exit_code, done.stdout) == (4, f"{found}\n")
    assert done.stdout.split("\n\n")[1:3] == [
        "Positions: 1 came, 1 went, 1 changed\n"
        "  c came: type asset, book Y, factor B, value 70\n"
        "  b went: type asset, book Y, factor B, value 50\n"
        "  a changed: value 100 -> 120",
        "Restated history\n  A on 2024-01-03: 10.5 -> 10.75",
    ]
    assert done.stdout.endswith(f"They differ, but {SAME}.\n")
    assert json.loads(invoke("diff", *packs, "--json").stdout) == found.to_dict()


def test_positions_without_ids_are_matched_by_their_terms(files):
    def calls(*terms):
        option = {"type": "option", "factor": "A", "right": "call", "expiry": 1, "volatility": 0.2}
        held = [option | {"rate": 0, "strike": strike, "quantity": size} for strike, size in terms]
        return one_asset(positions=held, methods="delta_normal")

    found = riskrun.diff(
        *files(calls((90, 1), (100, 1), (110, 1)), calls((110, 2), (90, 1))), run=True
    )
    went, changed = section(found, "Positions: 1 went, 1 changed")
    assert ("strike 100" in went, changed) == (True, "A 110 call changed: quantity 1 -> 2")


def test_a_whole_series_that_is_restated_takes_one_line(desks):
    old, new = desks()
    prices = np.round(100 + np.arange(30) * 0.37, 2)
    write_history(old.parent / "prices.csv", dict.fromkeys("ABC", prices))
    mended = prices + (np.arange(30) == 4) + 0.1
    write_history(
        new.parent / "prices.csv", {"C": mended, "B": prices, "A": np.round(prices / 4, 4)}
    )
    found = riskrun.diff(old, new, run=True)
    span = "30 values from 2024-01-01 to 2024-02-09"
    assert section(found, "Restated") == [
        f"A: {span}, each times 0.25, as on 2024-02-09: 110.73 -> 27.6825",
        f"C (not used): {span}, most on 2024-01-05: 101.48 -> 102.58",
    ]
    assert len(found.tables["restated"]) == 60
    assert invoke("diff", old, new, "--run", "--all").stdout.count("\n  A on ") == 30


def test_a_quote_is_given_as_written_and_a_history_may_be_cut_or_filled(files, tmp_path):
    def desk(file, rows):
        (tmp_path / file).write_text("date,USD\n" + "".join(f"2024-01-{row}\n" for row in rows))
        factors = {"type": "fx", "quote": "indirect", "history": file}
        cash = {"currency": "USD", "amount": 1}
        return DESK | {"factors": factors, "positions": cash, "covariance": "sample"}

    old = desk("old.csv", ["01,1.0", "02,1.1", "03,1.2", "05,1.1", "08,1.2"])
    new = desk("new.csv", ["02,1.1", "03,1.25", "04,1.15", "05,1.1", "08,1.2", "09,1.3"])
    assert section(riskrun.diff(*files(old, new), run=True), "Restated") == [
        "USD on 2024-01-03: 1.2 -> 1.25",
        "USD on 2024-01-04: (none) -> 1.15",
    ]


def test_only_a_material_move_fails(desks):
    old, new = desks()
    replace_text(new.parent / "rho.csv", "0.5", "0.6")
    assert desk_var(0.6) / desk_var(0.5) - 1 == pytest.approx(0.0328, abs=1e-4)
    done = invoke("diff", old, new, "--run", "--material", "3.3%")
    assert (done.exit_code, "(+3.28%)" in done.stdout) == (0, True)
    assert invoke("diff", old, new, "--run", "--material", "3.2%").exit_code == 4
    assert not riskrun.diff(new, old, run=True, material=0.03).passes


def test_a_figure_cannot_pass_for_want_of_a_counterpart(files):
    def passes(**keys):
        sides = one_asset(methods="delta_normal"), one_asset(**{"methods": "delta_normal", **keys})
        return riskrun.diff(*files(*sides), run=True, material="5%").passes

    assert passes(methods="delta_gamma")
    assert not passes(methods="delta_gamma", value=2e6)
    assert not passes(confidence=0.95)
    assert passes(confidence=[0.99, 0.95])


def test_a_material_move_within_the_noise_says_so(files):
    method = {"type": "monte_carlo", "paths": 2000, "sampler": "plain"}
    sides = files(*(one_asset(methods=method, seed=seed) for seed in (1, 2)))
    said = str(riskrun.diff(*sides, run=True, material="0.01%"))
    assert "standard errors). That may be the simulation's noise" in said


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"material": "5%"}, "add `--run`"),
        ({"material": "5", "run": True}, "write one like 5%"),
        ({"material": "-1%", "run": True}, "write one like 5%"),
        ({"material": "5%", "run": True}, "differ in `currency`"),
    ],
)
def test_a_threshold_that_could_judge_nothing_is_refused(desks, options, message):
    with pytest.raises(riskrun.InputError, match=message):
        riskrun.diff(*desks(currency="USD"), **options)


def test_ranks_and_shares_take_no_percentages(desks):
    stress = {"type": "stress", "shocks": {"fall": {"A": -0.1, "B": -0.1}}}
    old, new = desks({"methods": "historical", "reports": ["contributions", stress]})
    (new.parent / "book.csv").write_text("id,book,factor,value\na,X,A,10\nb,Y,B,5000\n")
    lines = invoke("diff", old, new, "--run", "--all").stdout.splitlines()
    for column, has_percent in ((": rank ", False), ("share ", False), (": loss ", True)):
        assert any("%" in line for line in lines if column in line) == has_percent
        assert any(column in line for line in lines)


@pytest.mark.parametrize("run", [False, True])
def test_a_matrix_that_only_a_variant_names_is_a_cause(desks, run):
    variants = {"v": {"covariance.correlation": "new.csv"}}
    sides = desks({"reports": {"type": "compare", "variants": variants}})
    for side, correlation in zip(sides, ("0.5", "0.9"), strict=True):
        (side.parent / "new.csv").write_text(MATRIX.replace("0.5", correlation))
    assert "The controls changed (new.csv)" in str(riskrun.diff(*sides, run=run))


def test_another_order_of_reports_is_noted_since_the_control_digest_keeps_it(desks):
    found = riskrun.diff(*desks(reports=DESK["reports"][::-1]), run=True)
    assert not found.differs
    assert found.notes[0].startswith("`control_digest` differs, but only because")


OF_BOOK_Y = {"name": "y", "book": "Y", "limit": 1e6}
VALUE_OF_Y = {"name": "v", "book": "Y", "measure": "value", "limit": 1e6}


@pytest.mark.parametrize(
    ("report", "largest"),
    [
        ({"type": "limits", "limits": [VALUE_OF_Y | {"measure": "dv01"}, OF_BOOK_Y]}, "limits, y"),
        ("hierarchy", "hierarchy, Y"),
        ({"type": "limits", "limits": [VALUE_OF_Y]}, None),
        ("contributions", None),
    ],
)
def test_a_books_own_var_is_material_but_not_its_value_or_its_share(
    desks, tmp_path, report, largest
):
    """The book doubles, and is a thousandth of the whole."""
    files, packs = desks({"reports": report, "hierarchy": "book"}), [tmp_path / n for n in "xy"]
    for file, pack, size in zip(files, packs, (1, 2), strict=True):
        (file.parent / "book.csv").write_text(f"id,book,factor,value\na,X,A,2000\nb,Y,B,{size}\n")
        riskrun.run(file, out=pack)
    for found in riskrun.diff(*packs, material="5%"), riskrun.diff(*files, run=True, material="5%"):
        assert found.passes == (largest is None)
        assert largest is None or f"The largest move is in {largest}: " in str(found)


def test_another_stressed_period_is_judged_by_the_stressed_var(desks):
    def passes(*periods):
        sides = desks()
        for file, period in zip(sides, periods, strict=True):
            report = {"type": "capital", "stressed": period}
            write_yaml(file, DESK | {"covariance": "sample", "window": 250, "reports": report})
            changes = np.resize([1, -1], 800) * np.where(np.arange(800) < 270, 0.03, 0.01)
            write_history(file.parent / "prices.csv", dict.fromkeys("AB", np.exp(changes.cumsum())))
        found = riskrun.diff(*sides, run=True, material="5%")
        assert "only in the" not in str(found)
        return found.passes

    wild, calm = ["2024-01-02", "2024-12-31"], ["2025-03-03", "2026-03-02"]
    assert not passes(wild, calm)
    assert passes(calm, ["2025-04-01", "2026-03-31"])


def test_a_calendar_is_not_missing_from_a_scenario_that_has_not_run(desks, tmp_path):
    old, new = desks({"factors": DESK["factors"] | {"calendar": "XECB"}}, name="Other")
    assert len(riskrun.run(old, out=tmp_path / "pack").inputs) == 4
    assert riskrun.diff(tmp_path / "pack", new).to_dict()["inputs"] == []
