"""Edits by one who rewrites every hash, and passes the pack off as another release's."""

import re
import shutil
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest

import riskrun
from packs import edit_json, invoke, rewrite_every_hash, write_desk
from riskrun.engine import runner

LIMITS = {"type": "limits", "limits": [{"name": "desk", "limit": 1}]}
RELEASED = Path(__file__).parents[1] / "fixtures" / "packs" / "0.1.0"
REPORTS = ["var", "positions", "contributions", LIMITS]


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    riskrun.run(write_desk(folder, reports=REPORTS), out=folder / "pack")
    return folder / "pack"


@pytest.fixture
def pack(sound, tmp_path):
    return shutil.copytree(sound, tmp_path / "pack")


def verified(pack, code=4):
    rewrite_every_hash(pack, code="sha256:0", drawn_from="sha256:0")
    done = invoke("verify", pack)
    assert done.exit_code == code, done.stdout
    return done.stdout


def test_without_an_edit_it_passes_and_says_what_was_not_checked(pack):
    assert "labels, prose and charts were not checked" in verified(pack, 0)


@pytest.mark.parametrize(
    ("table", "column", "heading"), [("results", "var", "VaR"), ("limits", "breached", "Breached")]
)
def test_a_column_taken_out_of_the_record_alone(sound, pack, table, column, heading):
    def remove(record):
        for row in {**record, **record["tables"]}[table]:
            del row[column]

    edit_json(pack / "record.json", remove)
    said = verified(pack)
    for file, name in ((f"tables/{table}.csv", column), (f"report.xlsx sheet {table}", heading)):
        assert f"{file} has a column '{name}' that the record lacks" in said
    done = invoke("diff", sound, pack)
    assert done.exit_code == 4
    assert "does not agree with its own record" in done.stdout


def test_a_table_or_a_warning_taken_out_of_the_record_alone(pack):
    edit_json(pack / "record.json", lambda r: (r["tables"].pop("limits"), r["warnings"].clear()))
    said = verified(pack)
    assert "record.json lacks the table 'limits'" in said
    assert "of limits, and the record has nothing" in said
    assert "Summary has the line 'Warning: constant_series" in said


def without(keys, rows):
    """With no keys named, a position keeps its id alone."""
    if keys is None:
        return [{"id": row["id"]} if "id" in row else row for row in rows]
    return [{key: value for key, value in row.items() if key not in keys} for row in rows]


@pytest.mark.parametrize(
    ("keys", "table", "finding"),
    [
        ({"paths"}, "", "The pack lacks the column `paths` of results"),
        ({"sampler"}, "", "The pack lacks the column `sampler` of results"),
        ((), "limits", "lacks every table of the report `limits`"),
        (None, "", "lacks every table of the report `positions`"),
        ({"breached"}, "", "which is red in the replay"),
    ],
)
def test_what_is_taken_out_of_every_file(tmp_path, monkeypatch, keys, table, finding):
    assemble = runner.assemble

    def with_less(loaded, as_of, results, sections, *more, **others):
        kept = [
            (report, replace(s, rows=without(keys, s.rows), breach=False))
            for report, s in sections
            if isinstance(s, riskrun.Table) and s.name != table
        ]
        return assemble(loaded, as_of, without(keys, results), kept, *more, **others)

    with monkeypatch.context() as patch:
        patch.setattr(runner, "assemble", with_less)
        riskrun.run(write_desk(tmp_path, reports=REPORTS), out=tmp_path / "pack")
    assert finding in verified(tmp_path / "pack")


HEADLINE = r'<span data-figure="results/\d+/var">[^<]*'
CELL = r'<td class="n" data-figure="results/\d+/var">[^<]*'


def edit_page(pack, old, new):
    page = pack / "report.html"
    text, count = re.subn(old, new, page.read_text("utf-8"), count=1)
    assert count
    page.write_text(text, "utf-8")


@pytest.mark.parametrize(
    ("old", "new", "finding"),
    [
        (HEADLINE, "<span>1.00", "the record's headline figures"),
        (HEADLINE, '<span data-figure="results/0/horizon">1.00', "the record's headline figures"),
        (HEADLINE, r"1.00 \g<0>", "the headline's horizons"),
        (" data-headline", "", "the record's headline figures"),
        (r"over \d+ ", "over 77 ", "has 77"),
    ],
)
def test_an_edited_headline_of_the_first_release(tmp_path, old, new, finding):
    pack = shutil.copytree(RELEASED, tmp_path / "pack")
    edit_page(pack, old, new)
    assert finding in verified(pack)


@pytest.mark.parametrize(
    ("old", "new", "finding"),
    [
        (" data-breach", "", "does not say that a limit is breached"),
        (r'(data-view="limits/status">)red', r"\1green", "green in limits/status"),
        (r'(/var">)(\d+)', r"\1<i hidden>\2</i>", "shows <i>"),
        (r'(/var">)[^<]*', r"\1&lt;999,999", "shows <999,999 as `var`"),
        (CELL, '<td class="n">1.00 EUR', "shows 1.00 EUR without the tag"),
        (CELL, "<td>1.00", "shows 1.00 without the tag"),
        (CELL, '<td data-figure="nowhere">1.00', "a tag that names no figure"),
        (CELL, '<td data-figure="results/0/vars">1.00', "the record has nothing"),
        (CELL, '<td data-view="results/var">1.00', "which the replay does not give"),
        (r'(data-view="contributions/share">)[^<]*', r"\g<1>777%", "777% in contributions"),
    ],
)
def test_an_edited_page(pack, old, new, finding):
    edit_page(pack, old, new)
    assert finding in verified(pack)


@pytest.mark.parametrize(
    ("sheet", "cell", "value", "finding"),
    [
        ("Summary", "B10", "2.0", "lacks the record's line 'Version 1.0'"),
        ("Summary", "B12", "USD", "has the line 'Currency USD'"),
        ("Summary", "G10", 1.5, "has the line '1.5'"),
        ("Summary", "A30", "VaR: 1.00", "has the line 'VaR: 1.00'"),
        ("results", "Z2", 1.0, "that the record lacks"),
    ],
)
def test_an_edited_workbook(pack, sheet, cell, value, finding):
    book = openpyxl.load_workbook(pack / "report.xlsx")
    book[sheet][cell] = value
    book.save(pack / "report.xlsx")
    assert finding in verified(pack)
