"""One verdict for the terminal, the page and the workbook, and what `verify` makes of edits."""

import re
import shutil
from dataclasses import replace
from typing import Literal

import openpyxl
import pytest
from scipy.stats import norm

import riskrun
from packs import edit_json, invoke, replace_in_zip, replace_text, rewrite_every_hash
from riskrun import Column, Headline, Table
from riskrun.audit.verifying.verdict_agreement import VerdictCheck
from riskrun.audit.verifying.verification import verify
from riskrun.render import headings, verdict
from riskrun.render.cells import column_cells
from riskrun.render.headings import headings_of
from riskrun.render.verdict import verdict_of
from support import registry_with, scenario, write_yaml

VAR = float(norm.ppf(0.99)) * 0.01 * 1e6
LIMITS = {"Rates": VAR / 1.25, "Credit": VAR / 0.9, "Equity": VAR / 0.5}
SHOCKS = {"Slip": {"A": -0.1}, "Crash": {"A": -0.3}, "Rally": {"A": 0.5}}


def firm(*reports, limits=LIMITS):
    listed = [{"name": name, "limit": limit} for name, limit in limits.items()]
    return scenario(
        factors={"type": "price", "levels": {"A": 100}},
        covariance={"type": "declared", "volatilities": {"A": 0.01}},
        positions=[{"factor": "A", "value": 1e6}],
        methods="delta_normal",
        reports=[*reports]
        or [{"type": "limits", "limits": listed}, {"type": "stress", "shocks": SHOCKS}],
    )


class Liquidity(riskrun.Report):
    """A plugin with lines, warnings and a breach of its own."""

    warning_codes = ("holiday", "unpriced")
    grave_codes = ("frozen",)
    unmeasured_codes = ("unpriced",)

    type: Literal["liquidity"] = "liquidity"
    days: float = 12.5

    def build(self, run):
        for at in range(64):
            run.warn("holiday", f"day {at} is a holiday")
        run.warn("unpriced", "a note has no price")
        run.warn("frozen", "a fund is frozen")
        yield Table("liquidity", "Too slow to sell", [Column("id")], [{"id": "A"}], breach=True)
        yield Headline("Slowest", "A", self.days, style="number", note="days", status="amber")


REGISTRY = registry_with(Liquidity)


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    done = invoke(write_yaml(folder / "firm.yaml", firm()), "--out", folder / "pack")
    assert done.exit_code == 3
    return folder / "pack", done.output


@pytest.fixture
def pack(sound, tmp_path):
    return shutil.copytree(sound[0], tmp_path / "pack")


def test_the_terminal_ends_with_what_the_page_and_the_workbook_open_with(sound):
    pack, printed = sound
    shown = [f"{VAR:,.0f}", "Rates", "125%", "red", "Credit", "90%", "amber", "Equity", "green"]
    in_order = ".*".join(
        [
            "A limit is breached",
            "Limits breached: Rates",
            *shown,
            "Crash",
            "300,000",
            "Slip",
            "100,000",
        ]
    )
    header = (pack / "report.html").read_text("utf-8").split("header>")[1]
    assert re.search(in_order, header, re.DOTALL)
    assert re.search(f"Verdict: {in_order}\n\\Z", printed, re.DOTALL)
    rows = {row[1]: row[2:5] for row in openpyxl.load_workbook(pack / "report.xlsx").active.values}
    assert rows["VaR"][0] == pytest.approx(VAR)
    assert rows["Rates"] == (pytest.approx(1.25), None, "red")
    assert rows["Crash"][0] == pytest.approx(3e5)
    assert "Rally" not in rows


def test_a_sheet_has_headings_formats_colours_and_frozen_panes(sound):
    sheet = openpyxl.load_workbook(sound[0] / "report.xlsx")["limits"]
    first = {heading.value: cell for heading, cell in zip(sheet[1], sheet[2], strict=True)}
    formats = [first[heading].number_format for heading in ("Value", "Use", "Confidence")]
    assert (formats, sheet.freeze_panes) == (["#,##0", "0.0#%", "0.0###%"], "B2")
    assert first["Status"].fill.fill_type == "solid"
    assert "value_se" in (sound[0] / "tables/limits.csv").read_text("utf-8")


def test_names_that_would_share_a_heading_keep_their_own():
    names = ["es_pct", "labels.cost_centre", "a_b", "A b"]
    assert [*headings_of(names).values()] == ["ES (% of NAV)", "Labels: cost_centre", "a_b", "A b"]


def test_forty_breaches_are_all_named_in_a_few_lines_with_the_worst_first():
    limits = {f"Desk {at}": 100 * at for at in range(40)}
    lines = [
        x for x in verdict_of(riskrun.run(firm(limits=limits))) if x.topic == "Limits breached"
    ]
    assert [line.name for line in lines] == [*list(limits)[:4], "36 more"]
    assert lines[-1].note.split("; ") == list(limits)[4:]


def test_a_plugin_has_its_say_and_its_warnings_are_grouped(tmp_path):
    record = riskrun.run(firm("liquidity"), {"allow": "all"}, out=tmp_path, registry=REGISTRY)
    assert [(line.topic, line.name, line.status) for line in verdict_of(record)[4:]] == [
        ("Limits breached", "Too slow to sell", "red"),
        ("Slowest", "A", "amber"),
        ("Risk that is not measured", "unpriced", "amber"),
        ("Grave warnings that were allowed", "frozen", "amber"),
    ]
    printed, page = repr(record), (tmp_path / "report.html").read_text("utf-8")
    assert (printed.count("is a holiday"), len(record.warnings)) == (3, 66)
    assert "61 more like these, 64 in all" in printed
    assert page.index("Too slow to sell</h3>") < page.index("<code>holiday</code> (64)")
    sheet = openpyxl.load_workbook(tmp_path / "report.xlsx").active
    assert ("Warnings: holiday", "64") in [row[:2] for row in sheet.values]
    assert sum(row.hidden for row in sheet.row_dimensions.values()) == 61
    assert verify(tmp_path, registry=REGISTRY).verdict.passes


@pytest.mark.parametrize("keys", [{"status": "blue"}, {"value": "12"}, {"value": float("nan")}])
def test_a_faulty_headline_is_the_plugins_fault(monkeypatch, keys):
    monkeypatch.setattr(Liquidity, "build", lambda *_: [Headline("Topic", "Name", **keys)])
    with pytest.raises(riskrun.PluginError, match="liquidity"):
        riskrun.run(firm("liquidity"), registry=REGISTRY)


def test_moves_have_their_sign_and_unit():
    moves = [(0.00236, "bp"), (-0.042, "%"), (0.03, "bp"), (-1234.5678, None), (0.0, "%")]
    cells = column_cells(Column("x", style="move"), [{"x": x, "x_unit": unit} for x, unit in moves])
    assert cells == ["+23.6 bp", "−4.2%", "+300 bp", "−1,235", "0%"]


def elsewhere(pack):
    """What `verify` says under other code and libraries, where it cannot draw the page again."""
    rewrite_every_hash(pack, code="sha256:0", drawn_from="sha256:0")
    return invoke("verify", pack)


def test_a_page_that_is_only_spaced_otherwise_passes(pack):
    replace_text(pack / "report.html", "</span>\n", "</span>")
    assert elsewhere(pack).exit_code == 0


@pytest.mark.parametrize(
    ("old", "new", "finding"),
    [
        (f"<b>{VAR:,.0f}<", "<b>13,263<", "shows '13,263' where"),
        (">Rates</span>", ">Rats</span>", "shows 'Rats' where"),
        (">amber</span>", ">green</span>", "shows 'green' where"),
        ('"amber">amber</span>', '"green">amber</span>', "their own colours"),
        ("<b>125%", "<b hidden>125%", "has <b hidden> in its verdict"),
        ("</title>", "</title>All is well", "shows 'All is well' where"),
        ("<header>", "<header></header><header>", "shows 'nothing' where"),
    ],
)
def test_an_edited_first_screen_is_caught(pack, old, new, finding):
    replace_text(pack / "report.html", old, new)
    done = elsewhere(pack)
    assert (done.exit_code, finding in done.stdout) == (4, True)


@pytest.mark.parametrize(("cell", "value"), [("C3", 13263), ("B5", "Rats"), ("E6", "green")])
def test_an_edited_first_sheet_is_caught(pack, cell, value):
    book = openpyxl.load_workbook(pack / "report.xlsx")
    book.active[cell] = value
    book.save(pack / "report.xlsx")
    done = elsewhere(pack)
    assert (done.exit_code, f"sheet Summary shows '{value}" in done.stdout) == (4, True)


def forged(pack, *edits):
    """The same edits to the page, the workbook and the verdict that the pack keeps."""
    for old, new in edits:
        replace_text(pack / "report.html", old, new)
        replace_text(pack / "pack.json", old, new)
        replace_in_zip(pack / "report.xlsx", old, new)
    return elsewhere(pack)


def test_a_summary_that_is_edited_in_all_three_places_is_caught(pack):
    done = forged(pack, ("A limit is breached", "Nothing is flagged"))
    assert (done.exit_code, "sums its verdict up as 'Nothing is" in done.stdout) == (4, True)


@pytest.mark.parametrize(
    ("name", "edit"),
    [
        ("VaR", {"value": 13263.0, "figure": "13,263"}),
        ("VaR", {"figure": "13,263"}),
        ("VaR", {"topic": "95% over 1 day, by delta_normal"}),
        ("ES", {"name": "VaR"}),
        ("Rates", {"name": "Credit"}),
        ("Rates", {"note": "13,263 against 18,611 EUR. VaR 99%, 1 day."}),
        ("Credit", {"status": "green"}),
        ("Crash", {"name": "Dip"}),
        ("A limit is breached", {"status": "green"}),
        ("Rates", None),
        ("A limit is breached", None),
    ],
)
def test_a_kept_line_is_held_to_the_replay(name, edit):
    record = riskrun.run(firm())
    lines = verdict_of(record)
    assert not list(VerdictCheck(lines, record, False).faults())
    kept = [replace(x, **edit) if x.name == name else x for x in lines if edit or x.name != name]
    assert list(VerdictCheck(kept, record, False).faults())


def test_a_breach_cannot_be_taken_from_a_long_list():
    record = riskrun.run(firm(limits={f"Desk {at}": 100 * at for at in range(1, 60)}))
    kept = [replace(x, note=x.note.replace("Desk 5; ", "")) for x in verdict_of(record)]
    assert ["Desk 5'" in fault for fault in VerdictCheck(kept, record, False).faults()] == [True]


def test_a_later_release_may_reword_and_cut_the_verdict_and_the_headings(pack, monkeypatch):
    monkeypatch.setitem(headings._WORDS, "var", "Value at Risk")
    monkeypatch.setattr(verdict, "_MOST_IN_A_TOPIC", 1)
    monkeypatch.setattr(verdict, "subtitle", lambda record: "In euros.")
    stress = [Headline("Stress", "Crash", 3e5, note="lost"), Headline("Stress", "Slip", 1e5)]
    monkeypatch.setattr("riskrun_builtin.reports.stress.stress_headlines", lambda *_: stress)
    earlier = [("A limit is breached", "Over a limit"), (" against ", " of ")]
    replace_in_zip(pack / "report.xlsx", "Model digest", "Model")
    done = forged(pack, *earlier)
    assert done.exit_code == 0, done.stdout
    assert "the verdict's line 'Stress | Crash | 300,000 | lost'" in done.stdout


def test_two_columns_cannot_change_their_headings(pack):
    book = openpyxl.load_workbook(pack / "report.xlsx")
    cells = {cell.value: cell for cell in book["results"][1]}
    cells["VaR"].value, cells["ES"].value = "ES", "VaR"
    book.save(pack / "report.xlsx")
    edit_json(pack / "pack.json", lambda i: i["headings"]["results"].update(var="ES", es="VaR"))
    assert "as `var` in row 2" in elsewhere(pack).stdout


def test_a_pack_without_its_verdict_is_no_older_pack(pack):
    edit_json(pack / "pack.json", lambda index: index.pop("verdict"))
    assert "does not have the record's headline figures" in elsewhere(pack).stdout


def test_a_last_bit_may_turn_a_last_digit_and_a_later_release_may_add_a_topic():
    def record(days):
        report = {"type": "liquidity", "days": days}
        return riskrun.run(firm(report), {"allow": "all"}, registry=REGISTRY)

    kept, again = verdict_of(record(1.000005 - 1e-13)), record(1.000005 + 1e-13)
    assert kept != verdict_of(again)
    check = VerdictCheck(kept, again, is_rounded=True)
    assert not [*check.faults(), *check.additions()]
    assert list(VerdictCheck(kept, record(1.00002), is_rounded=True).faults())
    chapters = [replace(chapter, headlines=[]) for chapter in again._chapters]
    check = VerdictCheck(verdict_of(replace(again, _chapters=chapters)), again, False)
    assert not list(check.faults())
    assert any("Slowest | A" in line for line in check.additions())
