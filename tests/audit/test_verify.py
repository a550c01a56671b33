"""Each test edits a copy of one sound pack."""

import shutil

import pytest

import riskrun
from packs import (
    edit_json,
    invoke,
    replace_in_zip,
    replace_text,
    rewrite_every_hash,
    rewrite_manifest,
    write_desk,
)

OTHER_CODE = {"code": "sha256:of an earlier release"}


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    riskrun.run(write_desk(folder), out=folder / "pack")
    return folder / "pack"


@pytest.fixture
def pack(sound, tmp_path):
    return shutil.copytree(sound, tmp_path / "pack")


def refused(pack, *options):
    done = invoke("verify", pack, *options)
    assert (done.exit_code, done.stdout.splitlines()[-1]) == (4, "Verdict: different")
    return done.stdout


@pytest.mark.parametrize("is_rewritten", [False, True])
def test_each_changed_missing_and_added_file_is_named(pack, is_rewritten):
    replace_text(pack / "report.html", "Desk", "Desk ")
    (pack / "tables/positions.csv").unlink()
    (pack / "inputs/extra.csv").write_text("")
    if is_rewritten:
        rewrite_manifest(pack)
    said = refused(pack)
    assert "report.html has changed" in said
    assert "tables/positions.csv is missing" in said
    assert "inputs/extra.csv was added" in said


def test_another_digest_than_the_expected_one(pack):
    assert "not the expected" in refused(pack, "--digest", "0" * 64)
    with pytest.raises(riskrun.InputError, match="all 64 digits"):
        invoke("verify", pack, "--digest", "abc")


@pytest.mark.parametrize("index_keys", [{}, OTHER_CODE])
@pytest.mark.parametrize(
    ("file", "edit", "old", "new"),
    [
        ("record.json", replace_text, "1234567.0", "1234568.0"),
        ("tables/positions.csv", replace_text, "1234567.0", "1234567.01"),
        ("tables/positions.csv", replace_text, "Credit", "Rates"),
        ("report.xlsx", replace_in_zip, "<v>1234567</v>", "<v>1234568</v>"),
        ("report.html", replace_text, ">1,234,567<", ">1,234,568<"),
        ("report.html", replace_text, ">99%<", ">95%<"),
        ("resolved.yaml", replace_text, "window: 60", "window: 61"),
    ],
)
def test_an_edited_figure_in_any_file(pack, file, edit, old, new, index_keys):
    edit(pack / file, old, new)
    rewrite_every_hash(pack, **index_keys)
    assert ("positions, a: value" if file == "record.json" else f"  {file} ") in refused(pack)


def test_the_same_edit_in_every_file(pack):
    for name in ("record.json", "tables/positions.csv"):
        replace_text(pack / name, "1234567.0", "1234568.0")
    replace_in_zip(pack / "report.xlsx", "<v>1234567</v>", "<v>1234568</v>")
    replace_text(pack / "report.html", ">1,234,567<", ">1,234,568<")
    rewrite_every_hash(pack, **OTHER_CODE)
    assert "positions, a: value 1,234,568 -> 1,234,567" in refused(pack)


@pytest.mark.parametrize(
    ("file", "edit", "old", "new"),
    [
        ("report.html", replace_text, "short 400,000", "short 300,000"),
        ("report.html", replace_text, "<code>constant_series", "<code>all_is_well"),
        ("report.xlsx", replace_in_zip, "one standard error", "two standard errors"),
    ],
)
def test_edited_prose_is_caught_by_drawing_again(pack, file, edit, old, new):
    edit(pack / file, old, new)
    rewrite_every_hash(pack)
    assert f"{file} is not what the replay draws" in refused(pack)


@pytest.mark.parametrize(
    ("file", "old", "new", "finding"),
    [
        ("scenario/model.yaml", "window: 60", "window: 50", "as `model_digest`"),
        ("scenario/desk.yaml", "name: Desk", "name: Other", "as `digest`"),
        ("scenario/desk.yaml", "historical", "hysterical", "No replay is possible"),
        ("inputs/book.csv", "Credit", "Credit ", "lists other inputs"),
        ("record.json", '"version": "1.0"', '"version": "2.0"', "has 2.0 as `version`"),
        ("record.json", '"format": 1,\n  "s', '"format": 1, "format": 1, "s', "a key is repeated"),
        ("record.json", "1234567.0", "NaN", "NaN is not a figure"),
        ("pack.json", '"overrides": "{}\\n"', '"overrides": "seed: 1"', "as `overrides.seed`"),
    ],
)
def test_an_edited_scenario_input_or_record(pack, file, old, new, finding):
    replace_text(pack / file, old, new)
    rewrite_every_hash(pack)
    assert finding in refused(pack)


def test_an_edited_comment_is_caught_under_a_rewritten_manifest(pack):
    replace_text(pack / "scenario/desk.yaml", "name:", "# Approved.\nname:")
    rewrite_manifest(pack)
    assert "scenario/desk.yaml has changed" in refused(pack)


@pytest.mark.parametrize(
    "remove",
    [
        lambda record: record["results"].pop(),
        lambda record: record["results"].clear(),
        lambda record: record["tables"]["positions"].pop(0),
    ],
)
def test_removed_rows(pack, remove):
    edit_json(pack / "record.json", remove)
    rewrite_every_hash(pack, **OTHER_CODE)
    assert "The pack lacks these rows" in refused(pack)


def test_the_environment_is_listed_and_rounding_passes(pack):
    def elsewhere(record):
        record["environment"]["numpy"] = "1.0.0"
        record["results"][0]["var"] *= 1 + 1e-13

    edit_json(pack / "record.json", elsewhere)
    rewrite_manifest(pack)
    done = invoke("verify", pack)
    assert (done.exit_code, done.stdout.splitlines()[-1]) == (0, "Verdict: equal to rounding")
    assert "numpy: 1.0.0 -> " in done.stdout


@pytest.mark.parametrize("name", ["inputs/book.csv", "inputs", "record.json", "manifest.sha256"])
def test_a_link_is_never_followed(pack, tmp_path, name):
    (pack / name).symlink_to(shutil.move(pack / name, tmp_path / "outside"))
    said = refused(pack)
    assert f"{name} is a link" in said
    assert "No replay is possible" in said or name == "manifest.sha256"


def test_a_name_that_leads_outside_is_not_read(pack, tmp_path):
    shutil.move(pack / "inputs/book.csv", tmp_path)
    for name in ("pack.json", "manifest.sha256"):
        replace_text(pack / name, "inputs/book.csv", "../book.csv")
    said = refused(pack)
    assert "../book.csv is missing" in said
    assert "No replay is possible" in said


def test_a_name_in_a_pack_cannot_steer_the_terminal(pack):
    (pack / "\x1b[2J[bold]x").write_text("")
    assert "\\x1b[2J[bold]x was added" in refused(pack)


def test_what_is_no_pack_is_bad_input(pack, tmp_path):
    with pytest.raises(riskrun.InputError, match="is not an audit pack"):
        invoke("verify", tmp_path)
    edit_json(pack / "pack.json", lambda index: index.update(format=2))
    with pytest.raises(riskrun.InputError, match="use a later riskrun"):
        invoke("verify", pack)
