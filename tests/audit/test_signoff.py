"""Stamps and signatures, and `verify` of many packs and of zipped ones."""

import getpass
import json
import shutil
import subprocess
import zipfile
from datetime import UTC, datetime

import pytest

import riskrun
from packs import edit_json, git, invoke, replace_text, rewrite_every_hash, write_desk
from riskrun import InputError, api
from riskrun.core import limits

NIGHTS = ["first", "second", "third"]


def new_key(file):
    subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", file], check=True)
    return file.with_name(f"{file.name}.pub").read_text()


@pytest.fixture(scope="module")
def firm(tmp_path_factory):
    """Three signed nights from a repository. The last ran another model."""
    folder = tmp_path_factory.mktemp("firm")
    desk = write_desk(folder, methods=["historical"])
    git(folder, "init")
    git(folder, "add", ".")
    git(folder, "commit", "-m", "Approve the model")
    (folder / "signers").write_text(f"nightly@example.com {new_key(folder / '-key')}")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for night, key in zip(NIGHTS, ["name=A", "name=B", "window=50"], strict=True):
            done = invoke(desk, "--set", key, "--sign", "-key", "--out", f"quarter/{night}")
            assert done.exit_code == 0
    return folder


@pytest.fixture
def quarter(firm, tmp_path):
    return shutil.copytree(firm / "quarter", tmp_path / "quarter")


@pytest.fixture
def no_work(monkeypatch):
    monkeypatch.setattr(api, "execute", lambda *_, **__: pytest.fail("the run has begun"))


def record_of(pack):
    return json.loads((pack / "record.json").read_text())


def zipped(folder, *names):
    subprocess.run(["zip", "-qry", folder.parent / "packs.zip", *names], cwd=folder, check=True)
    return folder.parent / "packs.zip"


def test_the_stamp_has_the_time_the_user_and_the_commit(firm):
    stamp = record_of(firm / "quarter/first")["stamp"]
    assert (
        0 <= (datetime.now(UTC) - datetime.fromisoformat(stamp.pop("time"))).total_seconds() < 600
    )
    commit = git(firm, "rev-parse", "HEAD")
    assert stamp == {"user": getpass.getuser(), "commit": commit, "modified": False}


def test_the_stamp_tells_of_a_scenario_that_is_not_as_committed(firm, tmp_path):
    git(tmp_path, "clone", "-c", "core.autocrlf=true", firm, "clone")
    desk = tmp_path / "clone/desk/desk.yaml"
    assert riskrun.run(desk, stamp=True).stamp["modified"] is False
    assert riskrun.run(shutil.copy(desk, desk.with_name("-new.yaml")), stamp=True).stamp["modified"]
    replace_text(tmp_path / "clone/approved/model.yaml", "window: 60", "window: 61")
    assert riskrun.run(desk, stamp=True).stamp["modified"]
    shutil.rmtree(tmp_path / "clone/.git")
    assert riskrun.run(desk, stamp=True).to_dict()["stamp"]["commit"] is None
    assert "stamp" not in riskrun.run(desk).to_dict()


def test_a_run_from_a_pack_is_of_no_commit(quarter):
    assert riskrun.run(zipped(quarter, "first"), stamp=True).stamp["commit"] is None


def test_ssh_keygen_alone_checks_the_signature(firm):
    pack = firm / "quarter/first"
    command = ["ssh-keygen", "-Y", "verify", "-f", firm / "signers", "-I", "nightly@example.com"]
    command += ["-n", "riskrun", "-s", pack / "manifest.sha256.sig"]
    manifest = (pack / "manifest.sha256").read_bytes()
    assert subprocess.run(command, input=manifest, capture_output=True).returncode == 0


def test_a_missing_unknown_or_broken_signature_is_a_difference(firm, quarter, tmp_path):
    def findings(night, signers=firm / "signers"):
        (found,) = riskrun.verify(quarter / night, signers=signers).packs
        return found["signer"], " ".join(found["findings"])

    replace_text(quarter / "first/manifest.sha256.sig", "\n", "\r\n")
    assert findings("first") == ("nightly@example.com", "")
    (tmp_path / "others").write_text(f"other@example.com {new_key(tmp_path / 'other')}")
    assert "none of the allowed signers" in findings("first", tmp_path / "others")[1]
    (quarter / "second/manifest.sha256.sig").unlink()
    assert findings("second") == (None, "The pack is not signed.")
    edit_json(quarter / "third/record.json", lambda record: record["stamp"].update(user="other"))
    rewrite_every_hash(quarter / "third")
    assert findings("third")[0] is None
    assert "does not hold for this manifest" in findings("third")[1]


@pytest.mark.parametrize("key", ["model_digest", "control_digest"])
def test_the_model_is_worked_out_and_not_believed(quarter, key):
    approved = record_of(quarter / "first")["scenario"][key]
    assert riskrun.verify(quarter / "first", model=approved).passes
    edit_json(quarter / "third/record.json", lambda r: r["scenario"].update({key: approved}))
    rewrite_every_hash(quarter / "third")
    (found,) = riskrun.verify(quarter / "third", model=approved).packs
    assert found[key] != approved
    assert any("The model is not the expected one" in line for line in found["findings"])


def test_a_line_for_each_and_a_bad_pack_stops_no_other(firm, quarter):
    approved = record_of(quarter / "first")["scenario"]["model_digest"]
    (quarter / "second/record.json").write_text("{")
    packs = [quarter / name for name in ("lost", "second", "third", "first")]
    options = ["--model", approved, "--signers", firm / "signers"]
    done = invoke("verify", *packs, *options)
    lines = done.stdout.splitlines()
    assert done.exit_code == 4
    assert [line.split()[:2] for line in lines[1:5]] == [
        [str(pack), word]
        for pack, word in zip(packs, ["not", "different", "different", "identical"], strict=True)
    ]
    assert "--set window=50" in lines[3]
    signed_off = riskrun.verify(packs, model=approved, signers=firm / "signers")
    assert repr(signed_off) == done.stdout
    assert signed_off.to_dict() == json.loads(invoke("verify", *packs, *options, "--json").stdout)
    claimed, last = record_of(quarter / "first")["scenario"], signed_off.packs[-1]
    assert (last["as_of"], last["model_digest"]) == (claimed["as_of"], approved)
    assert (last["overrides"], last["signer"]) == ({"name": "A"}, "nightly@example.com")
    assert invoke("verify", quarter / "lost", quarter / "first").exit_code == 2


def test_workers_that_cannot_start_are_not_held_against_the_pack(quarter):
    with pytest.raises(InputError, match="`workers` cannot be 0"):
        riskrun.verify(quarter / "first", workers=0)


def test_a_zip_of_one_pack_or_of_a_quarter(firm, quarter):
    one = zipped(quarter / "first", ".")
    assert invoke("verify", one).stdout.splitlines()[-1] == "Verdict: identical"
    one.unlink()
    (quarter / "summary.csv").write_text("night,var\nfirst,1\n")
    (quarter / ".DS_Store").write_bytes(b"\0\0\0\1Bud1")
    (quarter / "second/tables/more.csv").symlink_to("results.csv")
    archive = zipped(quarter, ".")
    signed_off = riskrun.verify(archive, signers=firm / "signers")
    assert [(found["path"], found["verdict"]) for found in signed_off.packs] == [
        (str(archive / "first"), "identical"),
        (str(archive / "second"), "different"),
        (str(archive / "third"), "identical"),
    ]
    assert signed_off.unchecked == [str(archive / "summary.csv")]


@pytest.mark.filterwarnings("ignore:Duplicate name")
@pytest.mark.parametrize("name", ["../out.csv", "first\\..\\..\\out.csv", "first/record.json"])
def test_a_zip_whose_names_repeat_or_lead_outside_is_refused(quarter, tmp_path, name):
    archive = zipped(quarter, "first")
    with zipfile.ZipFile(archive, "a") as file:
        file.writestr(name, "{}")
    before = set(tmp_path.rglob("*"))
    with pytest.raises(InputError, match="repeated or lead out of it"):
        riskrun.verify(archive)
    assert set(tmp_path.rglob("*")) == before


def test_a_zip_is_read_within_the_limit(quarter, monkeypatch):
    (quarter / "second/inputs/book.csv").write_bytes(bytes(3_000_000))
    archive = zipped(quarter, "first", "second")
    monkeypatch.setattr(limits, "TABLE_BYTES", 2_000_000)
    first, second = riskrun.verify(archive).packs
    assert (first["verdict"], second["verdict"]) == ("identical", "not verified")
    assert "over the limit" in second["findings"][0]


def test_a_zip_that_is_cut_short_locked_or_without_packs(quarter):
    subprocess.run(["zip", "-qr", "-P", "word", "locked.zip", "first"], cwd=quarter, check=True)
    (quarter / "short.zip").write_bytes((quarter / "locked.zip").read_bytes()[:9000])
    for name, cause in [
        ("locked.zip", "locked by a password"),
        ("short.zip", "nor a whole zip file"),
        ("first/report.xlsx", "holds no audit pack"),
    ]:
        with pytest.raises(InputError, match=cause):
            riskrun.verify(quarter / name)


@pytest.mark.parametrize(("lacking", "present"), [("git", "ssh-keygen"), ("ssh-keygen", "git")])
def test_a_missing_program_is_named_first(firm, tmp_path, monkeypatch, no_work, lacking, present):
    (tmp_path / present).symlink_to(shutil.which(present))
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match=f"needs the program {lacking}"):
        riskrun.run(firm / "desk/desk.yaml", out=tmp_path / "pack", sign=firm / "-key")


def test_a_key_that_cannot_sign_is_refused_first(firm, tmp_path, no_work):
    for key, out, cause in [
        ("signers", tmp_path / "pack", "cannot sign with"),
        ("absent", tmp_path / "pack", "there is no file"),
        ("-key", None, "add `--out DIR`"),
    ]:
        with pytest.raises(InputError, match=cause):
            riskrun.run(firm / "desk/desk.yaml", out=out, sign=firm / key)


def test_a_signature_that_fails_at_the_end_leaves_nothing(firm, tmp_path, monkeypatch):
    key, execute = shutil.copy(firm / "-key", tmp_path), api.execute

    def spoiling_the_key(*given, **keys):
        replace_text(tmp_path / "-key", "OPENSSH", "BROKEN")
        return execute(*given, **keys)

    monkeypatch.setattr(api, "execute", spoiling_the_key)
    with pytest.raises(InputError, match="cannot sign with"):
        riskrun.run(firm / "desk/desk.yaml", out=tmp_path / "pack", sign=key)
    assert [path.name for path in tmp_path.iterdir()] == ["-key"]


def test_a_slip_in_the_file_of_signers_is_not_held_against_the_packs(firm, quarter, tmp_path):
    line, file = (firm / "signers").read_text(), tmp_path / "signers"
    for slip in (line.encode("utf-16"), line.partition(" ")[2].encode()):
        file.write_bytes(slip)
        with pytest.raises(InputError, match="is not a file of allowed signers"):
            riskrun.verify(quarter.iterdir(), signers=file)
    file.write_text(line.replace(" ", ' namespaces="riskrun" ', 1), "utf-8-sig", newline="\r\n")
    assert riskrun.verify(quarter / "first", signers=file).packs[0]["signer"] == line.split()[0]
    file.write_text("# Nobody yet.\n")
    assert riskrun.verify(quarter / "first", signers=file).packs[0]["verdict"] == "different"
