"""Packs that another release made: the kept one, and ones made while riskrun is patched."""

from dataclasses import replace

import pytest

import riskrun
from packs import KEPT, invoke, one_cell, rewrite_every_hash, write_desk
from riskrun import PlainDesign
from riskrun.audit import sealing
from riskrun.audit.verifying.grading import Verdict
from riskrun.audit.verifying.verification import verify
from riskrun.engine import runner
from riskrun_builtin.analytics.market_risk.parametric import NormalLosses
from riskrun_builtin.reports.positions import Positions
from riskrun_builtin.samplers.auto import Auto
from support import one_asset

SIMULATED = [
    "var",
    "histogram",
    {"type": "outcomes", "paths": 300},
    {"type": "convergence", "paths": [500, 2000], "runs": 8},
]


@pytest.mark.parametrize("pack", KEPT, ids=lambda pack: pack.name)
def test_the_pack_of_every_release_still_verifies(pack):
    done = invoke("verify", pack)
    assert done.exit_code == 0, done.stdout
    assert done.stdout.splitlines()[-1] in ("Verdict: identical", "Verdict: equal to rounding")


def made_with_other_draws(monkeypatch, source, pack):
    rng = riskrun.Stream.rng
    with monkeypatch.context() as patch:
        patch.setattr(riskrun.Stream, "rng", lambda self, at=0: rng(self.named("earlier"), at))
        riskrun.run(source, out=pack)
    rewrite_every_hash(pack, code="sha256:of an earlier release")


def test_other_draws_are_within_monte_carlo_error(tmp_path, monkeypatch):
    desk = write_desk(tmp_path, nav=1e7, reports=[*SIMULATED, "contributions", "positions"])
    made_with_other_draws(monkeypatch, desk, tmp_path / "pack")
    done = invoke("verify", tmp_path / "pack")
    assert done.stdout.splitlines()[-1] == "Verdict: within Monte Carlo error", done.stdout
    assert done.exit_code == 4


def test_other_draws_of_event_losses(tmp_path, monkeypatch):
    cell = one_cell(methods={"type": "monte_carlo", "paths": 20_000}, reports=SIMULATED)
    made_with_other_draws(monkeypatch, cell, tmp_path / "pack")
    assert verify(tmp_path / "pack").verdict == Verdict.WITHIN_MONTE_CARLO_ERROR


def test_a_figure_that_is_not_simulated_has_no_monte_carlo_error(tmp_path, monkeypatch):
    estimate = NormalLosses.estimate
    with monkeypatch.context() as patch:
        patch.setattr(NormalLosses, "estimate", lambda self, p: estimate(self, p + 1e-6))
        mapping = one_asset(methods=[{"type": "monte_carlo", "paths": 2000}, "delta_normal"])
        made_with_other_draws(patch, mapping, tmp_path / "pack")
    found = verify(tmp_path / "pack")
    verdicts = {(move.label.split(",")[0], verdict) for _, move, verdict in found.moves}
    assert verdicts == {
        ("monte_carlo", Verdict.WITHIN_MONTE_CARLO_ERROR),
        ("delta_normal", Verdict.DIFFERENT),
    }


def test_the_recorded_sampler_is_used_where_auto_has_changed_its_mind(tmp_path, monkeypatch):
    mapping = one_asset(horizons=[1, 10], methods={"type": "monte_carlo", "paths": 20_000})
    design, asked = Auto.design, []

    def plain_at_first(self, task):
        asked.append(task)
        return PlainDesign() if len(asked) == 1 else design(self, task)

    with monkeypatch.context() as patch:
        patch.setattr(Auto, "design", plain_at_first)
        record = riskrun.run(mapping, out=tmp_path / "pack")
    samplers = {row["horizon"]: row["sampler"] for row in record.results}
    assert samplers == {1: "plain", 10: "stratified"}
    found = verify(tmp_path / "pack")
    assert found.verdict == Verdict.IDENTICAL
    assert "The recorded sampler was used" in found.remarks[0]


@pytest.mark.parametrize("method", [None, {"type": "monte_carlo", "paths": 9000}])
def test_a_variant_is_replayed_with_its_recorded_sampler(tmp_path, monkeypatch, method):
    design = Auto.design
    report = {"type": "compare", "method": method, "variants": {"long": {"horizons": [10]}}}
    mapping = one_asset(methods={"type": "monte_carlo", "paths": 20_000}, reports=report)
    asked = []

    def plain_after_the_first(self, task):
        asked.append(task)
        return design(self, task) if len(asked) == 1 else PlainDesign()

    with monkeypatch.context() as patch:
        patch.setattr(Auto, "design", plain_after_the_first)
        record = riskrun.run(mapping, out=tmp_path / "pack")
    samplers = [rows[0]["sampler"] for rows in (record.results, record.tables["compare"])]
    assert samplers == ["stratified", "plain"]
    assert verify(tmp_path / "pack").verdict == Verdict.IDENTICAL


def test_what_a_later_release_adds_or_restyles_is_no_difference(tmp_path, monkeypatch):
    pack = tmp_path / "pack"
    riskrun.run(write_desk(tmp_path), out=pack)
    build, assemble = Positions.build, runner.assemble

    def with_more(self, run):
        run.warn("novel", "something new")
        for table in build(self, run):
            yield replace(table, title="Holdings", rows=[{**r, "age": 3} for r in table.rows])
        yield riskrun.Table("ages", "Ages", [riskrun.Column("age")], [{"age": 3}])

    def with_a_column(loaded, as_of, results, *more, **keys):
        return assemble(loaded, as_of, [{**row, "skew": 0.1} for row in results], *more, **keys)

    monkeypatch.setattr(Positions, "build", with_more)
    monkeypatch.setattr(runner, "assemble", with_a_column)
    monkeypatch.setattr(sealing, "as_page", lambda *_: "<p>Restyled.</p>")
    monkeypatch.setattr(sealing, "as_workbook", lambda _: b"Restyled.")
    added = [
        "the table ages",
        "the column `skew` of results",
        "the column `age` of positions",
        "the warning novel: something new",
    ]
    assert verify(pack).differences == [f"The pack lacks {what}." for what in added]
    rewrite_every_hash(pack, code="sha256:of an earlier release")
    found = verify(pack)
    assert (found.verdict, found.additions) == (Verdict.IDENTICAL, added)
