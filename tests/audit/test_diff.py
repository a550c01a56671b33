import math
import shutil
import subprocess
import sys
from typing import Literal

import numpy as np
import pytest

import riskrun
from packs import edit_json, invoke, one_cell, replace_text, write_desk
from support import one_asset, registry_with, result, write_yaml

ALARM = "THE MODEL CHANGED, BUT `version` DID NOT"


@pytest.fixture
def diff(tmp_path):
    def of(first, second):
        files = [
            write_yaml(tmp_path / name, m) for name, m in (("a.yaml", first), ("b.yaml", second))
        ]
        return invoke("diff", *files)

    return of


def key_lines(done):
    assert done.exit_code == 4
    return [line.strip() for line in done.stdout.split("\nKeys\n")[1].split("\n\n")[0].splitlines()]


def test_comments_order_and_spelt_out_defaults_are_no_difference(tmp_path):
    book = "positions: {currency: USD, amount: 1e6}\n"
    factors = "factors: {type: fx, quote: direct, history: absent.csv}\n"
    (tmp_path / "a.yaml").write_text(f"format: 1\nname: x\ncurrency: EUR\n{book}{factors}")
    (tmp_path / "b.yaml").write_text(
        f"# Approved.\n{factors}currency: EUR\nname: x\nformat: 1\nconfidence: [0.990]\n"
        "covariance: {type: sample, window: 250}\nmethods: [{type: monte_carlo, paths: 1e5}]\n"
        "positions:\n- {amount: 1000000, type: cash, currency: usd}\n"
    )
    done = invoke("diff", tmp_path / "a.yaml", tmp_path / "b.yaml")
    assert (done.exit_code, done.stdout.splitlines()[-1]) == (0, "No difference.")
    assert "absent.csv is not there, and was not compared" in done.stdout


def test_a_number_in_a_variant_may_be_spelt_another_way(diff):
    def comparing(**keys):
        return one_asset(reports={"type": "compare", "variants": {"v": keys}})

    old = comparing(confidence=[0.9], seed=1000)
    assert diff(old, comparing(confidence=["0.90"], seed="1e3")).exit_code == 0


def test_a_changed_model_under_one_version_is_loud(diff):
    old = one_asset(version="1.0")
    done = diff(old, one_asset(0.03, version="1.0"))
    assert key_lines(done) == ["covariance.volatilities.A: 0.02 -> 0.03"]
    assert ALARM in done.stdout
    assert ALARM not in diff(old, one_asset(0.03, version="1.1")).stdout
    nightly = one_asset(value=2e6, version="1.0", factors={"type": "price", "levels": {"A": 99}})
    assert "the model is the same" in diff(old, nightly).stdout


def test_items_are_matched_by_name_or_id(diff):
    (fraud,) = one_cell()["losses"]
    fire, flood = ({**fraud, "name": name} for name in ("fire", "flood"))
    assert diff(one_cell(losses=[fraud, fire]), one_cell(losses=[fire, fraud])).exit_code == 0
    lines = key_lines(
        diff(one_cell(losses=[fraud, fire]), one_cell(losses=[flood, fire, {**fraud, "rate": 6}]))
    )
    assert lines[0] == "losses.fraud.rate: 5 -> 6"
    assert [line.split(" -> ")[0] for line in lines[1:]] == ["losses.flood: (none)"]
    a, b = ({"id": name, "factor": "A", "value": 1} for name in ("SAP.DE", "b"))
    done = diff(one_asset(positions=[a, b]), one_asset(positions=[b, {**a, "value": 2}]))
    assert key_lines(done) == ['positions."SAP.DE".value: 1 -> 2']


def test_an_unnamed_position_is_matched_by_what_it_holds(diff):
    usd, gbp = ({"currency": code, "amount": 1} for code in ("USD", "GBP"))
    done = diff(one_asset(positions=[usd, gbp]), one_asset(positions=[{**gbp, "amount": 2}, usd]))
    assert key_lines(done) == ["positions.0.amount: 1 -> 2"]


def test_an_order_that_has_a_meaning_is_a_difference(diff):
    def declared(names):
        matrix = [[1], [0.1, 1], [0.5, 0.3, 1]]
        keys = {"volatilities": dict.fromkeys(names, 0.01), "correlation": matrix}
        return one_asset(covariance={"type": "declared", **keys})

    done = diff(declared("ABC"), declared("BAC"))
    assert key_lines(done)[0].startswith("the order of covariance.volatilities")
    assert ALARM in done.stdout
    methods = ["monte_carlo", "delta_normal"]
    assert diff(one_asset(methods=methods), one_asset(methods=methods[::-1])).exit_code == 4


def test_what_cannot_be_validated_is_compared_as_written(diff):
    old, new = (one_asset(process={"type": "theirs", "speed": speed}) for speed in (1, 2))
    done = diff(old, {**new, "seed": 0})
    assert key_lines(done) == ["process.speed: 1 -> 2"]
    assert "`process` is compared as written (there is no process 'theirs')" in done.stdout
    assert key_lines(diff({"window": 250}, {"seed": 2})) == ["seed: 0 -> 2"]
    with pytest.raises(riskrun.InputError, match="is not a scenario"):
        diff({"colour": "red"}, old)


def test_a_change_in_an_extended_file_or_its_data(tmp_path):
    old, new = write_desk(tmp_path / "a"), write_desk(tmp_path / "b")
    assert invoke("diff", old, new).exit_code == 0
    replace_text(new.parent / "book.csv", "1234567", "1234568")
    replace_text(tmp_path / "b/approved/model.yaml", "format: 1", "format: 1\ngaps: drop")
    done = invoke("diff", old, new)
    assert key_lines(done) == ["gaps: carry -> drop"]
    assert "book.csv changed" in done.stdout


@pytest.mark.skipif(not shutil.which("git"), reason="there is no git")
def test_under_git_difftool(tmp_path):
    def git(*arguments):
        who = ["-c", "user.name=test", "-c", "user.email=test@example.com"]
        done = subprocess.run(["git", *who, *arguments], cwd=tmp_path, capture_output=True)
        return done.stdout.decode()

    file = write_desk(tmp_path)
    for arguments in (["init"], ["add", "."], ["commit", "-m", "Approve"]):
        git(*arguments)
    replace_text(file, "paths: 20000", "paths: 500")
    said = git("difftool", "-y", "-x", f'"{sys.executable}" -m riskrun diff')
    assert "\nKeys\n  methods.monte_carlo.paths: 20000 -> 500\n\n" in said
    assert "inherited keys were not compared" in said
    assert ALARM in said


def test_packs_give_each_move_against_its_error(tmp_path):
    file = write_desk(tmp_path)
    old, new = (riskrun.run(file, {"seed": seed}, out=tmp_path / str(seed)) for seed in (1, 2))
    assert invoke("diff", tmp_path / "1", tmp_path / "1").exit_code == 0
    done = invoke("diff", tmp_path / "1", tmp_path / "2")
    assert key_lines(done) == ["seed: 1 -> 2"]
    was, now = (result(record, method="monte_carlo") for record in (old, new))
    errors = (now["var"] - was["var"]) / math.hypot(was["var_se"], now["var_se"])
    (line,) = [line for line in done.stdout.splitlines() if ": var " in line]
    assert line.startswith("  monte_carlo, total, horizon 1, confidence 0.99: var ")
    assert line.endswith(f"{errors:+.1f} standard errors)")
    replace_text(file.parent / "book.csv", "b,B,-400000", "c,B,-400000")
    riskrun.run(file, {"seed": 2}, out=tmp_path / "3")
    said = invoke("diff", tmp_path / "2", tmp_path / "3").stdout
    assert all(words in said for words in ("book.csv changed", "b: only in the first"))


def test_an_absent_parent_leaves_the_model_unknown(diff):
    old = {"extends": "first.yaml", "version": "1"}
    for new, code in (({**old, "extends": "second.yaml"}, 4), ({**old, "name": "x"}, 4), (old, 0)):
        done = diff(old, new)
        assert done.exit_code == code
        assert "Whether the model changed cannot be told" in done.stdout.splitlines()[-1]


def test_the_order_of_confidences_counts_as_it_does_in_the_digest(diff):
    done = diff(one_asset(confidence=[0.95, 0.99]), one_asset(confidence=[0.99, 0.95]))
    assert key_lines(done) == ["the order of confidence: [0.95, 0.99] -> [0.99, 0.95]"]
    assert ALARM in done.stdout


def test_the_order_of_a_groups_names_moves_no_figure_and_is_only_noted(tmp_path):
    files = []
    for names in ("AB", "BA"):
        group = {"type": "price", "history": "../approved/prices.csv", "names": [*names]}
        book = [{"factor": name, "value": size} for name, size in (("A", 1), ("B", 3))]
        files.append(write_desk(tmp_path / names, factors=group, positions=book))
    assert riskrun.run(files[0]).results == riskrun.run(files[1]).results
    done = invoke("diff", *files)
    assert done.exit_code == 0
    assert "`model_digest` differs, but only because a list is in another order" in done.stdout


class Ladder(riskrun.Covariance):
    """The nth of `rungs` gets n times its volatility. `notes` is in no order."""

    type: Literal["ladder"] = "ladder"
    rungs: dict[str, float]
    notes: dict[str, str]
    grid: list[list[float]] = [[1.0]]  # noqa: RUF012

    def ordered_keys(self):
        return ("rungs",)

    def estimate(self, run):
        return np.array([[((1 + list(self.rungs).index("A")) * self.rungs["A"]) ** 2]])


@pytest.mark.parametrize("as_packs", [False, True])
def test_a_plugin_says_where_order_counts_and_without_it_all_does(tmp_path, monkeypatch, as_packs):
    registry = registry_with(Ladder)

    def side(rungs, notes):
        keys = {"rungs": dict.fromkeys(rungs, 0.01), "notes": dict.fromkeys(notes, "-")}
        mapping = one_asset(covariance={"type": "ladder", **keys}, methods="delta_normal")
        if not as_packs:
            return write_yaml(tmp_path / f"{rungs}{notes}.yaml", mapping)
        riskrun.run(mapping, registry=registry, out=tmp_path / f"{rungs}{notes}")
        return tmp_path / f"{rungs}{notes}"

    sides = side("AB", "xy"), side("BA", "yx")
    assert [c.key for c in riskrun.diff(*sides).keys] == ["covariance.rungs", "covariance.notes"]
    monkeypatch.setattr(riskrun.Registry, "installed", lambda: registry)
    found = riskrun.diff(*sides)
    assert ([c.key for c in found.keys], found.model_changed) == (["covariance.rungs"], True)


def test_order_counts_in_a_variants_matrix(diff):
    def comparing(names):
        keys = {"volatilities": dict.fromkeys(names, 0.01), "correlation": [[1], [0.1, 1]]}
        variants = {"v": {"covariance": {"type": "declared", **keys}}}
        return one_asset(reports={"type": "compare", "variants": variants})

    assert key_lines(diff(comparing("AB"), comparing("BA")))[0].startswith("the order of reports")


@pytest.mark.parametrize("more", [{}, {"process": "theirs"}])
def test_format_2_is_shown_with_its_own_defaults(diff, more):
    assert diff(one_asset(format=2, **more), one_asset(format=2, allow=[], **more)).exit_code == 0
    assert "allow: all -> []" in key_lines(diff(one_asset(**more), one_asset(format=2, **more)))


def test_a_file_without_its_parent_takes_the_other_sides_format(tmp_path, diff):
    write_yaml(tmp_path / "model.yaml", one_asset(format=2))
    done = diff({"extends": "absent.yaml"}, {"extends": "model.yaml", "allow": []})
    assert key_lines(done) == ["extends: absent.yaml -> model.yaml"]


def test_extends_is_refused_as_a_run_refuses_it(diff):
    with pytest.raises(riskrun.InputError, match=r"b.yaml:1:10: .* circle \(.*a.yaml -> "):
        diff({"extends": "b.yaml"}, {"extends": "a.yaml"})


def test_a_key_that_an_older_pack_lacks_is_at_its_default(tmp_path):
    for name in "ab":
        riskrun.run(one_asset(methods="delta_normal"), out=tmp_path / name)
    edit_json(
        tmp_path / "a/record.json", lambda record: record["scenario"]["resolved"].pop("allow")
    )
    assert riskrun.diff(tmp_path / "a", tmp_path / "b").keys == []
