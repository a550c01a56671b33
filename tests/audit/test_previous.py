"""`--previous`: last night's VaR and the explanation, in a pack that verifies alone."""

import json
import shutil

import pytest

import riskrun
from nights import SERIES, WINDOW, day, normal_var, shares
from packs import edit_json, invoke, one_cell, replace_text, rewrite_every_hash, rewrite_manifest
from riskrun.audit.nights import previous
from riskrun.audit.verifying.verification import verify
from riskrun.engine.run import Run
from support import write_history

HELD = [{"A": 1000, "B": 500}, {"A": 1000, "B": 500}, {"A": 2000, "B": 500}]
ROWS = [60, 61, 62]


def desk(folder, night, **keys):
    history = write_history(folder / "history.csv", SERIES)
    scenario = {"format": 2, "name": "Desk", "currency": "EUR", "as_of": day(ROWS[night])}
    scenario |= {"window": WINDOW, "factors": {"type": "price", "history": history}}
    return scenario | {"positions": shares(**HELD[night]), "methods": "delta_normal", **keys}


@pytest.fixture(scope="module")
def week(tmp_path_factory):
    """Three nights, each run with the one before."""
    folder, packs, records = tmp_path_factory.mktemp("week"), [], []
    for night in range(3):
        before, out = packs[-1] if packs else None, folder / f"night{night}"
        records.append(riskrun.run(desk(folder, night), out=out, previous=before))
        packs.append(out)
    return packs, records


@pytest.fixture
def pack(week, tmp_path):
    return shutil.copytree(week[0][2], tmp_path / "pack")


def findings(pack):
    """After every hash is rewritten, and the pack is passed off as another release's."""
    rewrite_every_hash(pack, code="sha256:0", drawn_from="sha256:0")
    done = invoke("verify", pack)
    assert done.exit_code == 4, done.stdout
    return done.stdout


def test_it_gives_the_earlier_var_and_the_steps_to_todays(week):
    _, before, record = week[1]
    was, now = normal_var(HELD[1], 61, 61), normal_var(HELD[2], 62, 62)
    (row,) = record.tables["previous"]
    assert (row["var"], row["digest"]) == (pytest.approx(was), before.pack_digest)
    steps = [was, normal_var(HELD[1], 62, 61), normal_var(HELD[1], 62, 62), now, now]
    assert [row["var"] for row in record.tables["explain"]] == pytest.approx(steps)
    verdict = repr(record).partition("Verdict:")[2]
    assert f"+{100 * (now / was - 1):.3g}% from {was:,.0f} on {day(61)}" in verdict
    assert f"+{now - steps[2]:,.0f}  Trades and new terms, most of all A." in verdict


def test_the_run_is_otherwise_as_without_it(week, tmp_path):
    packs, records = week
    alone = riskrun.run(desk(packs[0].parent, 2)).to_dict()
    assert {**records[2].to_dict(), "tables": {}} == alone
    printed = json.loads(invoke("explain", packs[1], packs[2], "--json").stdout)["tables"]
    assert printed.items() <= records[2].tables.items()


def test_a_pack_verifies_alone_and_keeps_one_night(week, pack):
    assert str(verify(pack).verdict) == "identical"
    second, third = ({file.relative_to(p) for file in p.rglob("*")} for p in week[0][1:])
    assert second == third


def test_an_edited_explanation_is_caught(pack):
    def edit(record):
        record["tables"]["explain"][1]["var"] *= 1.01

    edit_json(pack / "record.json", edit)
    assert "explain, levels: var" in findings(pack)


def halve_the_var(record):
    for row in record["results"]:
        row["var"] /= 2


def test_an_edit_of_what_is_kept_breaks_the_earlier_manifest(pack):
    edit_json(pack / "previous/record.json", halve_the_var)
    assert "previous/record.json has changed" in findings(pack)
    rewrite_manifest(pack / "previous")
    assert "previous/manifest.sha256 is not that of the pack sha256:" in findings(pack)


def test_an_earlier_var_that_was_forged_everywhere_is_flagged_and_cannot_be_unflagged(
    week, tmp_path, monkeypatch
):
    results = Run.results

    def halved(run, *methods):
        return [row | {"var": row["var"] / 2} for row in results(run, *methods)]

    with monkeypatch.context() as patch:
        patch.setattr(Run, "results", halved)
        riskrun.run(desk(tmp_path, 0), out=tmp_path / "forged")
    honest = riskrun.run(desk(tmp_path, 1), previous=tmp_path / "forged")
    assert "Not reproduced  amber" in repr(honest)
    with pytest.raises(riskrun.InputError, match="`fail_on` lists not_reproduced"):
        riskrun.run(desk(tmp_path, 1, fail_on="not_reproduced"), previous=tmp_path / "forged")
    with monkeypatch.context() as patch:
        patch.setattr(previous, "_has_figures_of", lambda *_: True)
        riskrun.run(desk(tmp_path, 1), out=tmp_path / "pack", previous=tmp_path / "forged")
    assert "reproduced true -> false" in findings(tmp_path / "pack")


@pytest.mark.parametrize(
    ("night", "keys", "fault"),
    [
        (0, {}, "in the wrong order"),
        (2, {"currency": "CHF"}, "in different currencies, EUR and CHF"),
        (2, {"name": "Other", "positions": shares(C=1)}, "of different books"),
    ],
)
def test_another_run_is_refused_before_any_work(week, tmp_path, monkeypatch, night, keys, fault):
    monkeypatch.delattr(Run, "results")
    with pytest.raises(riskrun.InputError, match=f"night1 cannot be the previous run: .*{fault}"):
        riskrun.run(desk(tmp_path, night, **keys), out=tmp_path / "out", previous=week[0][1])
    assert not (tmp_path / "out").exists()


def test_what_is_no_sound_pack_is_refused(pack, tmp_path):
    with pytest.raises(riskrun.InputError, match="is not an audit pack"):
        riskrun.run(desk(tmp_path, 2), previous=tmp_path / "nowhere")
    with pytest.raises(riskrun.InputError, match="has no name"):
        riskrun.run(desk(tmp_path, 2), previous="")
    replace_text(pack / "previous/record.json", "Desk", "Dusk")
    with pytest.raises(riskrun.InputError, match="does not match its manifest"):
        riskrun.run(desk(tmp_path, 2), previous=pack)


def test_event_losses_have_the_earlier_var_and_no_explanation(tmp_path):
    before = riskrun.run(one_cell(methods="fft"), out=tmp_path / "a")
    keys = {"overrides": {"losses.0.rate": 10}, "previous": tmp_path / "a"}
    record = riskrun.run(one_cell(methods="fft"), out=tmp_path / "b", **keys)
    assert list(record.tables) == ["previous"]
    assert f"from {before.results[-1]['var']:,.0f} before." in repr(record)
    assert verify(tmp_path / "b").verdict.passes
