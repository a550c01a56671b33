"""Scenarios and packs of release 0.1.0, with its own guesses of code pages and its faults."""

import gzip
import json
import zipfile
from dataclasses import replace
from typing import Literal

import numpy as np
import pytest
from scipy import stats

import riskrun
from packs import edit_json, invoke, rewrite_every_hash
from plugin_families import LogGamma
from riskrun.audit.verifying.grading import Verdict
from riskrun.audit.verifying.verification import verify
from riskrun.engine import environment, runner
from riskrun.tables.formats import content
from support import fx_book, one_asset, refusal, registry_with, scenario, write_yaml

HISTORY = "date,{0}\n2024-01-02,100\n2024-01-03,80\n2024-01-04,100\n"
"""Its worst change loses a fifth."""


@pytest.fixture
def guess(monkeypatch):
    """Makes the detector take every text that is not ASCII for one code page."""

    def always(page):
        monkeypatch.setattr(
            content, "encoding_of", lambda data: "utf-8" if data.isascii() else page
        )

    return always


def desk(folder, histories, **keys):
    """1,000 in each series. `histories` gives the encoding of each one's file."""
    groups = []
    for at, (name, encoding) in enumerate(histories.items()):
        (folder / f"{at}.csv").write_bytes(HISTORY.format(name).encode(encoding))
        groups.append({"type": "price", "history": f"{at}.csv", "names": [name]})
    book = [{"factor": name, "value": 1000} for name in histories]
    keys = {"factors": groups, "positions": book, "methods": "historical", "window": 2, **keys}
    return write_yaml(folder / "desk.yaml", scenario(**keys))


def with_book(folder, rows, encoding, table=None, **keys):
    (folder / "book.csv").write_bytes(f"id,factor,value\n{rows}".encode(encoding))
    return desk(folder, {"A": "ascii"}, positions={"path": "book.csv", **(table or {})}, **keys)


def var(file, **options):
    return riskrun.run(file, **options).results[0]["var"]


def as_released(pack):
    edit_json(pack / "pack.json", lambda index: index.pop("encodings"))
    rewrite_every_hash(pack, code="sha256:of release 0.1.0")
    return pack


def test_format_1_tries_each_code_page_on_a_name_and_format_2_asks(tmp_path):
    file = desk(tmp_path, {"Курс": "cp1251"})
    assert var(file) == pytest.approx(200)
    assert invoke("check", file).exit_code == 0
    first, hint = refusal(file, {"format": 2}).splitlines()
    assert "'Курс'" in first
    assert hint.endswith("0.csv was read as gb18030; if its text is garbled, set its `encoding`")


def test_files_may_each_need_another_page(tmp_path, guess):
    guess("cp1252")
    file = desk(tmp_path, {"Курс": "cp1251", "Złoty": "cp1250", "Año": "cp1252"})
    assert var(file, out=tmp_path / "pack") == pytest.approx(600)
    encodings = json.loads((tmp_path / "pack/pack.json").read_text())["encodings"]
    assert encodings == {"0.csv": "cp1251", "1.csv": "cp1250", "2.csv": "cp1252"}


def test_a_misread_pound_sign_is_tried_again(tmp_path, guess):
    guess("cp1250")
    file = with_book(tmp_path, "a,A,£1000", "cp1252", currency="GBP")
    assert var(file) == pytest.approx(200)


def test_text_in_none_of_the_four_is_latin_1_as_it_was(tmp_path):
    assert var(with_book(tmp_path, "a\x81 \x98 ,A,1000", "latin-1")) == pytest.approx(200)


def test_a_named_encoding_is_never_replaced(tmp_path):
    file = desk(tmp_path, {"Курс": "cp1251"})
    assert "'Курс'" in refusal(file, {"factors.0.history.encoding": "cp1252"})


def test_where_never_passes_over_a_misread_name(tmp_path, guess):
    guess("cp1250")
    file = with_book(tmp_path, "x,A,600\nAño,A,400", "cp1252", {"where": {"id": ["x", "Año"]}})
    assert var(file) == pytest.approx(200)
    assert "of the scenario only as cp1252 text" in refusal(file, {"format": 2})


@pytest.mark.parametrize(
    "table", [{"where": {"id": {"not": "Año"}}}, {"translate": {"id": {"Año": "year"}}}]
)
def test_nor_do_not_and_translate(tmp_path, guess, table):
    guess("cp1250")
    file = with_book(tmp_path, "x,A,600\nAño,A,400", "cp1252", table)
    assert "of the scenario only as cp1252 text" in refusal(file, {"format": 2})


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8"])
def test_a_book_is_not_split_by_a_misread_name(tmp_path, monkeypatch, encoding):
    def detect(data, **options):
        return {"encoding": "cp1250" if b"first" in data else encoding}

    monkeypatch.setattr("chardet.detect", detect)
    for name, page in (("first", "cp1252"), ("second", encoding)):
        text = f"id,factor,value,book\n{name},A,1e6,España\n"
        (tmp_path / f"{name}.csv").write_text(text, encoding=page)
    tables = [str(tmp_path / f"{name}.csv") for name in ("first", "second")]
    mapping = one_asset(positions=tables, methods="delta_normal", reports="positions")
    assert {row["book"] for row in riskrun.run(mapping).tables["positions"]} == {"España"}
    assert "set its `encoding`" in refusal({**mapping, "format": 2})


def test_no_other_page_hides_a_bad_row_from_where(tmp_path, guess):
    guess("cp1252")
    file = with_book(tmp_path, "x,A,600\nAño,A,4ø0", "cp1252", {"where": {"id": ["x", "Año"]}})
    assert "'4ø0' is not a number" in refusal(file)


def test_no_other_page_makes_a_position_of_a_total(tmp_path, guess):
    guess("cp1251")
    assert "delete it if it is a total" in refusal(
        with_book(tmp_path, "a,A,610\nb,A,405\nИтого,A,1300", "cp1251")
    )


@pytest.mark.parametrize("packing", ["", "gzip", "zip"])
def test_a_replay_uses_the_recorded_encoding(tmp_path, guess, packing):
    guess("cp1251")
    file = with_book(tmp_path, "Курс,A,1000", "cp1251", reports="positions")
    book = tmp_path / "book.csv"
    text = book.read_bytes()
    if packing == "gzip":
        book.write_bytes(gzip.compress(text))
    elif packing == "zip":
        with zipfile.ZipFile(book, "w") as archive:
            archive.writestr("today.csv", text)
    riskrun.run(file, out=tmp_path / "pack")
    guess("cp1252")
    found = verify(tmp_path / "pack")
    assert found.verdict == Verdict.IDENTICAL
    assert found.remarks[0].endswith(".csv was read as cp1251.")
    edit_json(tmp_path / "pack/pack.json", lambda index: index.update(encodings={}))
    rewrite_every_hash(tmp_path / "pack")
    assert verify(tmp_path / "pack").verdict == Verdict.DIFFERENT


def test_a_pack_cannot_name_just_any_codec(tmp_path):
    riskrun.run(desk(tmp_path, {"A": "ascii"}), out=tmp_path / "pack")
    rewrite_every_hash(tmp_path / "pack", encodings={"0.csv": "rot13"})
    assert "is damaged (encodings" in verify(tmp_path / "pack").differences[0]


@pytest.mark.parametrize("then", ["cp1251", "cp1252", "gb18030"])
def test_a_released_pack_replays_to_its_own_text_right_or_garbled(tmp_path, guess, then):
    guess(then)
    file = with_book(tmp_path, "Курс,A,1000", "cp1251", reports="positions")
    riskrun.run(file, out=tmp_path / "pack")
    guess("cp1250")
    assert verify(as_released(tmp_path / "pack")).verdict == Verdict.IDENTICAL


def test_a_released_pack_replays_where_a_name_is_now_misread(tmp_path, guess):
    riskrun.run(desk(tmp_path, {"Курс": "cp1251", "Złoty": "cp1250"}), out=tmp_path / "pack")
    guess("cp1252")
    assert verify(as_released(tmp_path / "pack")).verdict == Verdict.IDENTICAL


class Delegate(riskrun.Method):
    type: Literal["delegate"] = "delegate"

    def losses(self, run, horizon):
        return run.registry.find("method", "historical")().losses(run, horizon)


class Fixed(riskrun.Covariance):
    type: Literal["fixed"] = "fixed"

    def estimate(self, run):
        return 1e-4 * np.eye(len(run.market.factors))


class Own(riskrun.Report):
    type: Literal["own"] = "own"

    def build(self, run):
        yield riskrun.Table("mine", "Mine", [riskrun.Column("value")], [{"value": 1.5}])


class Unrelated(riskrun.Dependence):
    type: Literal["unrelated"] = "unrelated"

    def draw(self, rng, parts, paths):
        return stats.uniform.rvs(size=(len(parts), paths), random_state=rng)


PLUGINS = registry_with(Delegate, Fixed, LogGamma, Own, Unrelated)
QUICK = {"type": "monte_carlo", "paths": 20_000}
CELL = {
    "name": "a",
    "type": "compound_poisson",
    "rate": 5,
    "severity": {"type": "gamma", "shape": 2, "scale": 9},
}
DECLARED = {"type": "declared", "volatilities": dict.fromkeys(["USD", "GBP", "JPY", "CHF"], 0.01)}


def doubled(pack, monkeypatch, mapping, table, release="0.1.0"):
    """A release's sound pack, whose figures in one table are twice today's."""
    assemble, machine = runner.assemble, environment.machine()

    def with_a_fault(loaded, as_of, results, sections, *more, **keys):
        for at, (report, section) in enumerate(sections):
            if getattr(section, "name", None) == table:
                rows = [
                    {k: 2 * v if isinstance(v, float) else v for k, v in row.items()}
                    for row in section.rows
                ]
                sections[at] = report, replace(section, rows=rows)
        return assemble(loaded, as_of, results, sections, *more, **keys)

    with monkeypatch.context() as patch:
        patch.setattr(runner, "assemble", with_a_fault)
        patch.setattr(environment, "machine", lambda: {**machine, "riskrun": release})
        riskrun.run(mapping, out=pack, registry=PLUGINS)
    return as_released(pack)


@pytest.mark.parametrize(
    ("mapping", "table", "named"),
    [
        (fx_book(methods="delegate", covariance=DECLARED, reports="capital"), "capital", "method"),
        (
            one_asset(covariance="fixed", methods="delta_normal", reports="capital"),
            "capital",
            "covariance",
        ),
        (fx_book(methods="delegate", reports="factors"), "factors", "plugin's window"),
        (
            fx_book(methods="historical", reports=["covariance", "factors"]),
            "factors",
            "another report",
        ),
        (one_asset(methods="delta_normal", reports="own"), "mine", "with_book"),
        (
            one_asset(methods=QUICK, losses=CELL, dependence="unrelated", reports="capital"),
            "capital",
            "copula",
        ),
        (fx_book(methods="historical", reports=["var", "factors"]), "factors", None),
        (fx_book(methods="delegate", reports=["factors", "positions", "own"]), "positions", None),
        (one_asset(methods="delta_normal", reports="capital"), "capital", None),
    ],
)
def test_a_correction_is_named_only_where_it_can_explain_and_excuses_nothing(
    tmp_path, monkeypatch, mapping, table, named
):
    found = verify(doubled(tmp_path / "pack", monkeypatch, mapping, table), registry=PLUGINS)
    assert not found.verdict.passes
    assert [named in each.fault for each in found.corrections] == ([True] if named else [])


def test_the_corrections_of_fits_are_named_for_a_plugins_severity(tmp_path, monkeypatch):
    severity = {"type": "log_gamma", "shape": 2, "rate": 3}
    mapping = scenario(losses=CELL | {"severity": severity}, methods="fft", reports="fit")
    found = verify(doubled(tmp_path / "pack", monkeypatch, mapping, "fit"), registry=PLUGINS)
    named = " ".join(each.fault for each in found.corrections)
    assert "of the same name" in named
    assert "ridge" not in named


def test_verify_prints_the_correction_for_a_sound_pack_of_that_release_alone(tmp_path, monkeypatch):
    def said(name, table, release="0.1.0"):
        mapping = fx_book(methods="historical", reports=["covariance", "factors"])
        done = invoke("verify", doubled(tmp_path / name, monkeypatch, mapping, table, release))
        return done.exit_code, "changed `factors`" in done.stdout

    assert said("moved", "factors") == (4, True)
    assert said("later", "factors", "0.2.0") == (4, False)
    assert said("same", "nothing") == (0, False)
    (tmp_path / "moved/extra.txt").write_text("")
    assert verify(tmp_path / "moved").corrections == []


def test_a_correction_that_now_refuses_the_scenario_is_named(tmp_path, monkeypatch):
    reports = {"type": "estimation", "bootstrap": 20}
    mapping = fx_book(covariance="fixed", methods="delta_normal", reports=reports)
    with monkeypatch.context() as patch:
        patch.setattr(Fixed, "estimate", lambda _, run: np.cov(run.market.changes(_, 50).values.T))
        pack = doubled(tmp_path / "pack", monkeypatch, mapping, "nothing")
    found = verify(pack, registry=PLUGINS)
    assert found.differences[0].startswith("No replay is possible")
    assert ["reads no history" in each.fault for each in found.corrections] == [True]
