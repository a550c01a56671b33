"""A pack given as the FILE of a run."""

import shutil

import pandas as pd
import pytest

import riskrun
from packs import invoke, replace_text
from reviews import MATRIX, desk_var, write_desk
from support import ROOT, refusal, result


@pytest.fixture(scope="module")
def sealed(tmp_path_factory):
    """A pack with an override on record, whose own files are gone."""
    folder = tmp_path_factory.mktemp("rerun")
    factors = {"type": "price", "history": "prices.csv", "calendar": "XNYS"}
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(write_desk(folder / "desk", factors=factors).parent)
        record = riskrun.run("desk.yaml", {"reports.0": "positions"}, out=folder / "pack")
    shutil.rmtree(folder / "desk")
    return folder / "pack", record


def test_it_runs_from_its_stored_files_with_its_recorded_overrides(sealed, tmp_path):
    pack, first = sealed
    for source in (pack, shutil.make_archive(tmp_path / "night", "zip", pack.parent, pack.name)):
        again = riskrun.run(source, expect_model=first.scenario["control_digest"])
        assert (again.scenario, again.tables) == (first.scenario, first.tables)
    assert first.scenario["control_digest"] in invoke("check", pack).stdout


def test_a_new_override_reads_the_disk_and_all_else_the_pack(sealed, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rho.csv").write_text(MATRIX.replace("0.5", "0.9"))
    (tmp_path / "book.csv").write_text("factor,value\nA,1\n")
    second = riskrun.run(sealed[0], {"covariance.correlation": "rho.csv"}, out="second")
    assert result(second)["var"] == pytest.approx(desk_var(0.9))
    (tmp_path / "rho.csv").write_text(MATRIX.replace("0.5", "0"))
    assert result(riskrun.run("second"))["var"] == pytest.approx(desk_var(0.9))
    third = riskrun.run("second", {"covariance.correlation": "rho.csv", "seed": 3}, out="third")
    assert result(third)["var"] == pytest.approx(desk_var(0))
    assert list(third.scenario["overrides"]) == ["reports.0", "covariance.correlation", "seed"]
    assert riskrun.verify("second", "third").passes


def test_an_absolute_path_that_is_set_again_is_read_again(tmp_path):
    desk, override = write_desk(tmp_path), {"covariance.correlation": tmp_path / "rho.csv"}
    riskrun.run(desk, override, out=tmp_path / "pack")
    replace_text(tmp_path / "rho.csv", "0.5", "0.9")
    assert result(riskrun.run(tmp_path / "pack"))["var"] == pytest.approx(desk_var(0.5))
    assert result(riskrun.run(tmp_path / "pack", override))["var"] == pytest.approx(desk_var(0.9))


def test_a_frame_and_a_calendars_further_years_need_no_stored_file(sealed):
    history = pd.DataFrame({"A": range(10, 19)}, pd.bdate_range("2019-03-04", periods=9))
    held = {"factor": "A", "value": 100}
    again = riskrun.run(sealed[0], {"factors.history": history, "positions": held})
    assert result(again)["var"] == pytest.approx(desk_var(-0.5))


def test_a_pack_whose_files_fail_their_hashes_is_refused(sealed, tmp_path):
    pack = shutil.copytree(sealed[0], tmp_path / "pack")
    replace_text(pack / "inputs" / "book.csv", "100", "10")
    assert "does not match its manifest (inputs/book.csv)" in refusal(pack)
    assert "nor an audit pack" in refusal(pack / "inputs")


def test_the_first_releases_pack_runs_to_its_own_digest():
    pack = ROOT / "tests" / "fixtures" / "packs" / "0.1.0"
    assert riskrun.run(pack).scenario["digest"] in (pack / "record.json").read_text()
