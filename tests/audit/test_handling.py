"""Honest packs, after what file managers, spreadsheets, git and other systems do to them."""

import ntpath
import shutil
import subprocess
from pathlib import Path

import openpyxl
import pytest

import riskrun
from packs import edit_json, git, invoke, replace_text, rewrite_every_hash, write_desk
from riskrun import Files
from riskrun.audit.integrity.figures import is_rounding, rounding_elsewhere
from riskrun.audit.packs.stored import StoredPack
from riskrun_builtin.methods.historical import Historical

RELEASED = Path(__file__).parents[1] / "fixtures" / "packs" / "0.1.0"
APPLE_DOUBLE = b"\0\5\26\7\0\2\0\0Mac OS X        \0\2" + bytes(90) + b"0083;65a1;Safari;\0" * 40
EXCEL_LOCK = b"\7user123".ljust(54) + b"\7\0" + "user123".ljust(54).encode("utf-16-le") + b" "
TABLE = b"method,var\nmonte_carlo,1000\n"
CLUTTER = {
    ".DS_Store": b"\0\0\0\1Bud1" + bytes(range(256)) * 24,
    "tables/._results.csv": APPLE_DOUBLE,
    "__MACOSX/tables/._positions.csv": APPLE_DOUBLE,
    "inputs/Thumbs.db": b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(range(256)) * 9,
    "~$report.xlsx": EXCEL_LOCK,
    ".~lock.report.xlsx#": b",user,host,04.01.2027 08:15,file:///home/user/.config/libreoffice/4;",
    "desktop.ini": b"[.ShellClassInfo]\r\nIconResource=shell32.dll,4\r\nInfoTip=@a.dll,-12\r\n",
}


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """Its book has CRLF line ends, and its history a few rows that were appended with LF."""
    folder = tmp_path_factory.mktemp("sound")
    desk = write_desk(folder, methods=["historical"])
    replace_text(folder / "desk/book.csv", "\n", "\r\n")
    prices = folder / "approved/prices.csv"
    prices.write_bytes(prices.read_text().encode().replace(b"\n", b"\r\n", 75))
    riskrun.run(desk, out=folder / "pack")
    return folder / "pack"


@pytest.fixture
def pack(sound, tmp_path):
    return shutil.copytree(sound, tmp_path / "pack")


def put(pack, name, content):
    (pack / name).parent.mkdir(parents=True, exist_ok=True)
    (pack / name).write_bytes(content)


def test_clutter_is_named_and_is_no_difference(pack):
    for name, content in CLUTTER.items():
        put(pack, name, content)
    (found,) = riskrun.verify(pack).packs
    assert found["verdict"] == "identical"
    assert all(name in found["notes"][0] for name in CLUTTER)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("tables/extra.csv", TABLE),
        ("tables/._extra.csv", TABLE),
        ("tables/._results.csv", APPLE_DOUBLE[:26] + b"\n" + TABLE),
        ("tables/._wide.csv", TABLE.decode().encode("utf-16")),
        ("tables/~$results.csv", b"var\n1000\n"),
        ("._report.html", b"<p>The VaR is 1,000."),
        ("~$report.xlsx", (RELEASED / "report.xlsx").read_bytes()),
        ("__MACOSX/results.csv", TABLE),
        (".DS_Store/results.csv", TABLE),
        (".DS_Store", TABLE),
        ("Thumbs.db.csv", TABLE),
        (".git/results.csv", TABLE),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_planted_table_is_no_clutter_under_any_name(pack, name, content):
    put(pack, name, content)
    assert StoredPack(pack).against_manifest() == {name: "was added"}


def cloned(source, folder, on_commit, on_clone):
    origin = shutil.copytree(source, folder / "origin")
    git(origin, "init")
    git(origin, "-c", f"core.autocrlf={on_commit}", "add", ".")
    git(origin, "commit", "-m", "Keep the pack")
    git(folder, "clone", "-c", f"core.autocrlf={on_clone}", "origin", "clone")
    return folder / "clone"


@pytest.mark.parametrize(
    ("on_commit", "on_clone"), [("false", "true"), ("true", "true"), ("input", "false")]
)
def test_a_clone_that_converts_line_ends(sound, tmp_path, on_commit, on_clone):
    clone = cloned(sound, tmp_path, on_commit, on_clone)
    (found,) = riskrun.verify(clone, digest=StoredPack(sound).digest).packs
    assert found["verdict"] == "identical"
    assert any("core.autocrlf" in note for note in found["notes"])
    replace_text(clone / "inputs/book.csv", "1234567", "1234568")
    assert StoredPack(clone).against_manifest() == {"inputs/book.csv": "has changed"}


def test_such_a_clone_of_a_released_pack(tmp_path):
    clone = cloned(RELEASED, tmp_path, "true", "true")
    assert b"\r\n" in (clone / "manifest.sha256").read_bytes()
    assert riskrun.verify(clone, digest=StoredPack(RELEASED).digest).passes


def saved_by_openpyxl(file, change=lambda cell: None):
    book = openpyxl.load_workbook(file)
    for cell in (cell for sheet in book for row in sheet.iter_rows() for cell in row):
        change(cell)
    book.save(file)


def saved_by_libreoffice(file):
    if not shutil.which("soffice"):
        pytest.skip("LibreOffice is not installed")
    scratch = file.parents[1]
    command = ["soffice", f"-env:UserInstallation={(scratch / 'profile').as_uri()}", "--headless"]
    command += ["--convert-to", "xlsx", "--outdir", scratch, file]
    subprocess.run(command, capture_output=True, check=True)
    shutil.move(scratch / file.name, file)


@pytest.mark.parametrize("save", [saved_by_openpyxl, saved_by_libreoffice])
def test_a_workbook_that_was_only_saved_again(pack, save):
    save(pack / "report.xlsx")
    (found,) = riskrun.verify(pack).packs
    (finding,) = found["findings"]
    assert found["verdict"] == "different"
    assert "every figure in it still agrees" in finding


@pytest.mark.parametrize("sheet", ["Summary", "results"])
def test_a_workbook_that_was_edited_too_gets_no_such_comfort(pack, sheet):
    def raised(cell):
        if cell.parent.title == sheet and isinstance(cell.value, float) and cell.value > 100:
            cell.value += 1

    saved_by_openpyxl(pack / "report.xlsx", raised)
    findings = riskrun.verify(pack).packs[0]["findings"]
    assert findings[0] == "report.xlsx has changed"
    assert findings[1].startswith(f"report.xlsx sheet {sheet}")


def test_a_windows_path_in_a_warning(tmp_path, monkeypatch):
    desk, shown, prepare = (
        write_desk(tmp_path, methods=["historical"]),
        Files.shown,
        Historical.prepare,
    )

    def naming_its_file(self, run):
        prepare(self, run)
        run.warn("jump", f"see {run._session.grids.files.shown('../approved/prices.csv')}")

    monkeypatch.setattr(Historical, "prepare", naming_its_file)
    with monkeypatch.context() as patch:
        patch.setattr(Files, "shown", lambda self, path: ntpath.normpath(shown(self, path)))
        record = riskrun.run(desk, out=tmp_path / "pack")
    assert any("\\approved\\prices.csv" in warning["message"] for warning in record.warnings)
    assert riskrun.verify(tmp_path / "pack").passes


@pytest.mark.parametrize(
    ("numpy", "share", "verdict"),
    [("2.0.0", 5e-8, "equal to rounding"), ("2.0.0", 5e-7, "different"), (None, 5e-9, "different")],
)
def test_only_other_libraries_widen_the_rounding(tmp_path, monkeypatch, numpy, share, verdict):
    values = riskrun.Book.values
    desk = write_desk(tmp_path, methods=["historical"], reports=["positions"])
    with monkeypatch.context() as patch:
        patch.setattr(riskrun.Book, "values", lambda *given: values(*given) * (1 + share))
        riskrun.run(desk, out=tmp_path / "pack")
    if numpy:
        edit_json(tmp_path / "pack/record.json", lambda r: r["environment"].update(numpy=numpy))
        rewrite_every_hash(tmp_path / "pack")
    assert invoke("verify", tmp_path / "pack").stdout.splitlines()[-1] == f"Verdict: {verdict}"


def test_what_other_libraries_were_seen_to_move_is_rounding():
    """NumPy 2.0 and SciPy 1.15 against 2.4 and 1.17: a bin of `fft`, and a fit's statistic."""
    for pair in (6.10858578e-05, 6.10858579e-05), (1.9495238105282624, 1.9495237586852454):
        assert is_rounding("figure", *pair, rounding=rounding_elsewhere([{"confidence": 0.999}]))
        assert not is_rounding("figure", *pair)


@pytest.mark.parametrize(("confidence", "passes"), [(0.999999, True), (0.999, False)])
def test_a_far_quantile_magnifies_other_libraries_rounding(
    tmp_path, monkeypatch, confidence, passes
):
    values = riskrun.Book.deltas
    desk = write_desk(tmp_path, methods=["delta_normal"], confidence=confidence, reports=["var"])
    with monkeypatch.context() as patch:
        patch.setattr(riskrun.Book, "deltas", lambda *given: values(*given) * (1 + 1e-6))
        riskrun.run(desk, out=tmp_path / "pack")
    edit_json(tmp_path / "pack/record.json", lambda r: r["environment"].update(numpy="2.0.0"))
    rewrite_every_hash(tmp_path / "pack")
    assert riskrun.verify(tmp_path / "pack").passes == passes
