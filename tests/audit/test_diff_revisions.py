"""`riskrun diff` against a real git repository."""

import shutil

import pytest

import riskrun
from packs import invoke, replace_text
from reviews import DESK, PRICES, commit, desk_var, git, write_desk
from support import write_history, write_yaml

pytestmark = pytest.mark.skipif(not shutil.which("git"), reason="there is no git")


@pytest.fixture
def repo(tmp_path, monkeypatch):
    """`desk/nightly.yaml` extends `model/desk.yaml`, which has the data beside it."""
    folder = tmp_path / "the repo"
    write_desk(folder / "model")
    write_yaml(folder / "desk" / "nightly.yaml", {"extends": "../model/desk.yaml", "version": "1"})
    commit(folder)
    monkeypatch.chdir(folder)
    return folder


def var_move(found):
    (move,) = [
        r for r in found.tables["figures"] if (r["table"], r["column"]) == ("results", "var")
    ]
    return move["before"], move["after"]


def test_what_it_extends_and_reads_comes_from_the_revision(repo):
    sides = "HEAD:desk/nightly.yaml", "desk/nightly.yaml"
    assert invoke("diff", *sides).exit_code == 0
    replace_text(repo / "model/desk.yaml", "window: 3", "window: 4")
    replace_text(repo / "model/rho.csv", "0.5", "0.9")
    (repo / "model/book.csv").write_text("id,book,factor,value\nb,Y,B,50\na,X,A,100\n")
    files = {file: file.read_bytes() for file in repo.rglob("*") if file.is_file()}
    found = riskrun.diff(*sides, run=True)
    assert found.tables["keys"][0] == {"key": "window", "before": 3, "after": 4}
    assert var_move(found) == pytest.approx((desk_var(0.5), desk_var(0.9)))
    assert "covariance.correlation: the content of ../model/rho.csv changed" in str(found)
    assert files == {file: file.read_bytes() for file in repo.rglob("*") if file.is_file()}


@pytest.mark.parametrize(
    ("folder", "path"),
    [
        ("desk", "desk/nightly.yaml"),
        ("desk", "nightly.yaml"),
        ("desk", "./nightly.yaml"),
        ("model", "../desk/nightly.yaml"),
        ("..", "the repo/desk/nightly.yaml"),
        ("..", "{repo}/desk/nightly.yaml"),
    ],
)
def test_from_any_working_directory(repo, monkeypatch, folder, path):
    replace_text(repo / "model/desk.yaml", "window: 3", "window: 4")
    monkeypatch.chdir(repo / folder)
    found = riskrun.diff(f"HEAD:{path.format(repo=repo)}", repo / "desk/nightly.yaml")
    assert (found.sides[0], found.model_changed) == ("HEAD:desk/nightly.yaml", True)


def test_two_revisions_of_a_folder_that_is_gone(repo):
    replace_text(repo / "model/rho.csv", "0.5", "0.9")
    commit(repo)
    shutil.rmtree(repo / "model")
    found = riskrun.diff(
        "HEAD~1:model/desk.yaml", "HEAD@{2099-01-01 10:00}:./model/desk.yaml", run=True
    )
    assert var_move(found) == pytest.approx((desk_var(0.5), desk_var(0.9)))


def test_links_and_a_file_for_each_series_are_those_of_the_revision(repo):
    for name, prices in PRICES.items():
        write_history(repo / "model" / f"of-{name}.csv", {name: prices})
    (repo / "current").symlink_to("model")
    factors = {"type": "price", "history": "of-{name}.csv"}
    write_yaml(repo / "model/desk.yaml", DESK | {"factors": factors})
    commit(repo)
    (repo / "current").unlink()
    replace_text(repo / "model/of-A.csv", "10.5", "10.6")
    sides = "HEAD:current/desk.yaml", "model/desk.yaml"
    assert riskrun.diff(*sides).inputs[0].startswith("of-A.csv changed")
    assert [row["after"] for row in riskrun.diff(*sides, run=True).tables["restated"]] == [10.6]


def test_line_endings_that_git_converts_are_no_difference(repo):
    for file in (repo / "model").iterdir():
        replace_text(file, "\n", "\r\n")
    assert not riskrun.diff("HEAD:model/desk.yaml", "model/desk.yaml", run=True).differs


def test_data_that_git_ignores_is_todays_but_any_other_must_be_there(repo):
    git(repo, "rm", "--cached", "model/prices.csv")
    git(repo, "commit", "-m", "Drop the prices")
    sides = "HEAD:model/desk.yaml", "model/desk.yaml"
    assert "prices.csv is not there, and was not compared" in str(riskrun.diff(*sides))
    with pytest.raises(riskrun.InputError, match=r"there is no file HEAD:model/prices\.csv"):
        riskrun.diff(*sides, run=True)
    (repo / ".gitignore").write_text("prices.csv\n")
    found = riskrun.diff(*sides, run=True)
    assert (found.differs, "so today's copy was read" in str(found)) == (False, True)


def test_a_pack_may_be_at_a_revision(repo):
    riskrun.run("model/desk.yaml", out="pack")
    shutil.make_archive("pack", "zip", "pack")
    commit(repo)
    replace_text(repo / "pack/inputs/book.csv", "100", "10")
    assert not riskrun.diff("HEAD:pack", "HEAD:pack.zip").differs
    assert "pack does not match its manifest" in str(riskrun.diff("HEAD:pack", "pack"))


def test_a_file_with_a_colon_and_a_drive_are_no_revisions(repo):
    shutil.copy("model/desk.yaml", "model/HEAD:desk.yaml")
    assert not riskrun.diff("model/HEAD:desk.yaml", "model/desk.yaml").differs
    with pytest.raises(riskrun.InputError, match="check the path"):
        riskrun.diff(r"C:\risk\desk.yaml", "model/desk.yaml")


@pytest.mark.parametrize(
    ("spelt", "message"),
    [
        ("v9:model/desk.yaml", "has no revision 'v9'"),
        ("--all:model/desk.yaml", "has no revision '--all'"),
        ("^HEAD:model/desk.yaml", "has no revision"),
        ("HEAD:model/dsk.yaml", "the revision HEAD has no file model/dsk.yaml; .*model/desk.yaml"),
        ("HEAD:orphan.yaml", "there is no file HEAD:parent.yaml"),
        ("HEAD:../elsewhere.yaml", "git finds no repository"),
    ],
)
def test_what_is_not_there_is_named(repo, spelt, message):
    write_yaml(repo / "orphan.yaml", {"extends": "parent.yaml"})
    commit(repo)
    write_yaml(repo / "parent.yaml", DESK)
    with pytest.raises(riskrun.InputError, match=message):
        invoke("diff", "--", spelt, "model/desk.yaml")


def test_a_missing_git_is_named(repo, monkeypatch):
    monkeypatch.setenv("PATH", str(repo))
    with pytest.raises(riskrun.InputError, match="needs the program git"):
        riskrun.diff("HEAD:model/desk.yaml", "model/desk.yaml")


def test_a_folder_that_is_no_pack_is_not_called_a_damaged_one(repo):
    with pytest.raises(riskrun.InputError, match="HEAD:model is a folder, and no audit pack"):
        riskrun.diff("HEAD:model", "model/desk.yaml")
