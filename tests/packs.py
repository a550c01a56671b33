"""Small audit packs, and the edits that a forger would make to them."""

import hashlib
import io
import json
import subprocess
import zipfile

import numpy as np
from click.testing import CliRunner

from riskrun.cli.main import cli
from support import ROOT, scenario, write_history, write_yaml

KEPT = sorted(page.parent for page in ROOT.glob("tests/fixtures/packs/**/report.html"))
"""The packs that each release sealed."""


def write_desk(folder, **keys):
    """A scenario that extends a model in another folder, with a history and a book on file."""
    changes = 0.01 * np.random.default_rng(5).standard_normal((2, 80))
    a, b = np.round(100 * np.exp(changes.cumsum(axis=1)), 4)
    model = {"format": 1, "currency": "EUR", "window": 60}
    factors = {"type": "price", "history": "prices.csv"}
    write_yaml(folder / "approved" / "model.yaml", {**model, "factors": factors})
    write_history(folder / "approved" / "prices.csv", {"A": a, "B": b, "Peg": np.ones(80)})
    desk = {
        "extends": "../approved/model.yaml",
        "name": "Desk",
        "version": "1.0",
        "positions": "book.csv",
        "methods": [{"type": "monte_carlo", "paths": 20_000}, "historical"],
        "reports": ["var", "positions"],
        **keys,
    }
    file = write_yaml(folder / "desk" / "desk.yaml", desk)
    rows = "id,factor,value,desk\na,A,1234567,Rates\nb,B,-400000,Credit\npeg,Peg,1000,Rates\n"
    (folder / "desk" / "book.csv").write_text(rows)
    return file


def one_cell(**keys):
    severity = {"type": "lognormal", "mu": 9, "sigma": 1}
    cell = {"name": "fraud", "type": "compound_poisson", "rate": 5, "severity": severity}
    return scenario(**{"losses": [cell], "confidence": 0.99, **keys})


def invoke(*arguments):
    """A command in this process. Bad input is raised, not printed."""
    return CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)


def git(folder, *arguments):
    """What the real git prints."""
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.com"]
    command = ["git", *identity, "-c", "commit.gpgsign=false", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    return done.stdout.strip()


def sha256(file):
    return hashlib.sha256(file.read_bytes()).hexdigest()


def edit_json(file, change):
    value = json.loads(file.read_text())
    change(value)
    file.write_text(json.dumps(value))


def replace_text(file, old, new):
    content = file.read_bytes()
    assert old.encode() in content
    file.write_bytes(content.replace(old.encode(), new.encode()))


def replace_in_zip(file, old, new):
    with zipfile.ZipFile(io.BytesIO(file.read_bytes())) as source:
        members = {name: source.read(name) for name in source.namelist()}
    assert any(old.encode() in content for content in members.values())
    with zipfile.ZipFile(file, "w") as target:
        for name, content in members.items():
            target.writestr(name, content.replace(old.encode(), new.encode()))


def rewrite_manifest(pack):
    files = sorted(f for f in pack.rglob("*") if f.is_file() and f.name != "manifest.sha256")
    lines = [f"{sha256(file)}  {file.relative_to(pack).as_posix()}\n" for file in files]
    (pack / "manifest.sha256").write_text("".join(lines))


def rewrite_every_hash(pack, **index_keys):
    """What a forger who knows the format does: the index too, and then the manifest."""

    def rehash(index):
        for copy in index["scenarios"] + index["inputs"]:
            copy["sha256"] = sha256(pack / copy["file"])
        index["reports"] = {name: sha256(pack / name) for name in index["reports"]}
        index.update(index_keys)

    edit_json(pack / "pack.json", rehash)
    rewrite_manifest(pack)
