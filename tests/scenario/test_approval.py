"""What `control_digest` and format 2's `model_digest` cover, and `--expect-model`."""

import hashlib
import shutil
from typing import Annotated, Literal

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

import riskrun
from packs import invoke, replace_text
from reviews import DECLARED, MATRIX, PRICES, moved
from riskrun.audit.verifying.verification import verify
from riskrun.scenario.parameters import nightly_fields
from support import registry_with, scenario, write_history


def test_both_are_the_hashes_of_a_fixed_text(digests):
    rho = hashlib.sha256(MATRIX.encode()).hexdigest()
    table = '{"path":"","type":"file"}'
    start = (
        f'{{"covariance":{{"correlation":[{table},["{rho}"]],"type":"declared","volatilities":'
        f'[["A",0.01],["B",0.02]]}},"currency":"EUR","factors":[{{"history":{table},"type":'
        '"price"}],"format":2,"methods":["delta_normal"],'
    )
    model = start + '"periods_per_year":250,"window":3}'
    rest = f'"name":"test","periods_per_year":250,"positions":[{table}],"window":3}}'
    texts = model, f'[{start}{rest},["{rho}"],{{}}]'
    expected = tuple("sha256:" + hashlib.sha256(text.encode()).hexdigest() for text in texts)
    assert digests(reports="var") == expected


@pytest.mark.parametrize("format", [1, 2])
@pytest.mark.parametrize(
    "override",
    [
        {"reports.1.limits.0.limit": 9e9},
        {"positions.where": {"book": "X"}},
        {"factors.levels": {"A": 12}},
        {"nav": 1e6},
        {"reports": "var"},
    ],
)
def test_the_control_digest_covers_what_is_no_part_of_the_model(digests, format, override):
    assert moved(digests(format=format), digests(override, format=format)) == {"control"}


@pytest.mark.parametrize(("format", "expected"), [(1, {"control"}), (2, {"model", "control"})])
def test_another_matrix_counts_by_its_content_alone(digests, tmp_path, format, expected):
    before, other = digests(format=format), tmp_path / "other.csv"
    other.write_bytes(MATRIX.replace("\n", "\r\n").encode())
    assert digests({"covariance.correlation": other}, format=format) == before
    replace_text(other, "0.5", "0.9")
    assert moved(before, digests({"covariance.correlation": other}, format=format)) == expected


def test_a_new_night_keeps_both(digests, tmp_path):
    group = {"type": "price", "calendar": "XNYS"}
    before = digests(factors=group | {"history": "prices.csv"})
    days = pd.bdate_range("2023-12-20", periods=12)
    history = pd.DataFrame({"A": np.linspace(10, 11, 12), "B": np.linspace(5, 6, 12)}, days)
    history.to_csv(tmp_path / "tonight.csv")
    (tmp_path / "held.csv").write_text("id,book,factor,value\nc,Z,B,70\n")
    keys = {"factors": group | {"history": "tonight.csv"}, "as_of": "2024-01-03"}
    assert digests(positions="held.csv", **keys) == before
    frames = {"factors.history": history, "positions": pd.read_csv(tmp_path / "held.csv")}
    assert digests(frames, **keys) == before


def test_new_events_keep_both_and_another_threshold_does_not(tmp_path):
    def digests(count, **keys):
        events = {"date": pd.date_range("2020-01-01", periods=count, freq="30D")}
        events["amount"] = np.exp(np.linspace(1, 5, count))
        cell = {"name": "c", "type": "compound_poisson", "events": events, **keys}
        cell["severity"] = {"type": "lognormal", "mu": 3, "sigma": 1}
        about = riskrun.run(scenario(format=2, losses=cell, methods="fft")).scenario
        return about["model_digest"], about["control_digest"]

    assert digests(30) == digests(31)
    assert moved(digests(30), digests(30, threshold=3)) == {"model", "control"}


def test_a_named_sheet_of_parameters_may_share_its_workbook_with_the_book(digests, tmp_path):
    def saved(value, rho):
        with xlsxwriter.Workbook(tmp_path / "all.xlsx") as book:
            held = [["factor", "value"], ["A", value]]
            matrix = [["", "A", "B"], ["A", 1, rho], ["B", rho, 1]]
            for sheet, rows in zip(map(book.add_worksheet, "PR"), (held, matrix), strict=True):
                for at, row in enumerate(rows):
                    sheet.write_row(at, 0, row)
        covariance = DECLARED | {"correlation": {"path": "all.xlsx", "sheet": "R"}}
        return digests(positions={"path": "all.xlsx", "sheet": "P"}, covariance=covariance)

    assert saved(100, 0.5) == saved(200, 0.5)
    assert moved(saved(100, 0.5), saved(100, 0.6)) == {"model", "control"}


def test_a_matrix_that_only_a_variant_names_is_under_control(digests, tmp_path):
    shutil.copy(tmp_path / "rho.csv", tmp_path / "other.csv")
    report = {"type": "compare", "variants": {"v": {"covariance.correlation": "other.csv"}}}
    before = digests(reports=report)
    replace_text(tmp_path / "other.csv", "0.5", "0.9")
    assert moved(before, digests(reports=report)) == {"control"}


@pytest.mark.parametrize("report", [{"type": "compare"}, {"type": "backtest", "days": 2}])
def test_a_dated_path_in_a_variant_keeps_the_approval(digests, desk, tmp_path, report):
    def night(day, **more):
        write_history(tmp_path / f"p{day}.csv", PRICES | {"A": [10, 11, 10.5, 12, 11.5, day]})
        (tmp_path / f"b{day}.csv").write_text(f"id,factor,value\na,A,{day}\n")
        changes = {"factors.history": f"p{day}.csv", "positions": {"path": f"b{day}.csv"}}
        return digests(reports=report | {"variants": {"v": changes | more}}, window=2)

    approved = night(11)
    riskrun.run(desk, out=tmp_path / "first")
    assert night(12) == approved
    riskrun.run(desk, out=tmp_path / "second", expect_model=approved[1])
    assert riskrun.verify(tmp_path / "first", tmp_path / "second", model=approved[1])
    assert "approval" not in str(riskrun.diff(tmp_path / "first", tmp_path / "second"))
    assert moved(night(12, window=3), approved) == {"control"}
    assert moved(night(12, **{"positions.where": {"id": "a"}}), approved) == {"control"}


def test_the_order_that_labels_a_variants_matrix_is_under_control(digests):
    base = {"volatilities": dict.fromkeys("ABC", 0.01), "correlation": 0.5}

    def of(names):
        matrix = [[1, 0.9, 0], [0.9, 1, 0], [0, 0, 1]]
        declared = DECLARED | {"volatilities": dict.fromkeys(names, 0.01), "correlation": matrix}
        factors = {"type": "price", "levels": dict.fromkeys("ABC", 1)}
        variants = {"v": {"covariance": declared}}
        report = {"type": "compare", "variants": variants}
        return digests(factors=factors, covariance=declared | base, reports=report)

    assert moved(of("ABC"), of("CAB")) == {"control"}


def test_variants_cannot_swap_their_matrices(digests, tmp_path):
    (tmp_path / "other.csv").write_text(MATRIX.replace("0.5", "0.9"))

    def of(*names):
        variants = {f"v{at}": {"covariance.correlation": name} for at, name in enumerate(names)}
        return digests(reports={"type": "compare", "variants": variants})

    assert moved(of("rho.csv", "other.csv"), of("other.csv", "rho.csv")) == {"control"}


class Scaled(riskrun.Report):
    """Reads its tables only as it builds."""

    type: Literal["scaled"] = "scaled"
    table: riskrun.TableSource | None = None
    notes: Annotated[riskrun.DataPath | None, riskrun.Nightly()] = None
    covariance: riskrun.Covariance | None = None
    decay: Annotated[float, riskrun.ChoosesModel()] = 0.9
    rows: int = 1

    def build(self, run):
        if self.notes:
            run.tables.files.read(self.notes)
        yield riskrun.Note(str(self.table and run.tables.matrix(self.table)))


class Blend(riskrun.Covariance):
    """Declares nothing of its two tables."""

    type: Literal["blend"] = "blend"
    prices: riskrun.TableSource
    prior: riskrun.TableSource

    def estimate(self, run):
        variance = np.diff(np.log(run.tables.series(self.prices, ["A"])["A"].values)).var()
        return variance * np.array(run.tables.matrix(self.prior)[1])


def test_a_plugins_table_is_judged_by_how_it_is_read(digests, tmp_path):
    keys = {"registry": registry_with(Blend)}
    keys["covariance"] = {"type": "blend", "prices": "own.csv", "prior": "rho.csv"}
    write_history(tmp_path / "own.csv", PRICES)
    before = digests(**keys)
    write_history(tmp_path / "own.csv", {"A": [*PRICES["A"], 12]})
    assert digests(**keys) == before
    replace_text(tmp_path / "rho.csv", "0.5", "0.9")
    assert moved(before, digests(**keys)) == {"model", "control"}


def test_a_table_that_is_read_late_is_approved_before_the_work(digests, desk, tmp_path):
    registry, report = registry_with(Scaled), {"type": "scaled", "table": "t.csv", "notes": "n.txt"}
    (tmp_path / "t.csv").write_text(MATRIX)
    (tmp_path / "n.txt").write_text("Monday")
    _, control = digests(registry=registry, reports=report)
    (tmp_path / "n.txt").write_text("Tuesday")
    riskrun.run(desk, registry=registry, expect_model=control)
    replace_text(tmp_path / "t.csv", "0.5", "0.9")
    with pytest.raises(riskrun.InputError, match="not the expected model"):
        riskrun.run(desk, registry=registry, expect_model=control)


def test_an_unused_matrix_leaves_format_1s_digest_alone_and_its_pack_verifies(desk, tmp_path):
    unused = {"format": 1, "methods": "historical"}
    before = riskrun.run(desk, unused, out=tmp_path / "pack").scenario
    assert verify(tmp_path / "pack").verdict.passes
    (tmp_path / "rho.csv").unlink()
    assert riskrun.run(desk, unused).scenario["digest"] == before["digest"]


@pytest.mark.parametrize(
    ("keys", "is_model"),
    [
        ({"method": "historical"}, True),
        ({"covariance": "ewma"}, True),
        ({"decay": 0.8}, True),
        ({"rows": 2}, False),
    ],
)
def test_a_reports_choice_of_model_counts_from_format_2(digests, keys, is_model):
    def model(format, *reports):
        return digests(registry=registry_with(Scaled), format=format, reports=list(reports))[0]

    report = {"type": "scaled", **keys}
    assert model(1, report) == model(1, "var")
    assert (model(2, report) != model(2, "var")) == is_model
    assert model(2, "positions", report) == model(2, report, "var")


def test_each_built_in_table_has_been_judged():
    parameters = {"declared.matrix", "declared.correlation", "event_table.events"}
    for entry in riskrun.Registry.installed().entries():
        kind = entry.component
        for name, field in kind.model_fields.items() if entry.is_built_in else ():
            if "TableSource" in str(field.annotation):
                key = f"{kind.type_name()}.{name}"
                assert (key in parameters) != (name in nightly_fields(kind)), key


def test_check_prints_the_digests_that_a_run_then_accepts(digests, desk):
    model, control = digests()
    assert invoke("check", desk).stdout == f"{desk}: ok, model {model}, control {control}\n"
    for digest in (model, control, control.removeprefix("sha256:").upper()):
        assert invoke(desk, "--expect-model", digest).exit_code == 0


def test_another_model_is_refused_before_the_work_and_the_folder(digests, desk, tmp_path):
    model, _ = digests()
    endless = "--set", "methods={type: monte_carlo, paths: 1e9}", "--out", tmp_path / "pack"
    with pytest.raises(riskrun.InputError, match=f"not the expected model {model}: its model"):
        invoke(desk, "--expect-model", model, *endless)
    assert not (tmp_path / "pack").exists()
    for slip in ("", model[:19]):
        with pytest.raises(riskrun.InputError, match="is not a digest"):
            riskrun.run(desk, expect_model=slip)


DATABASE = {}


class Query(riskrun.TableSource):
    type: Literal["query"] = "query"
    table: str

    def fetch(self):
        return DATABASE[self.table]


def test_a_database_and_a_frame_are_judged_as_files_are(digests, monkeypatch):
    def of(value, rho, as_frame=False):
        matrix = pd.DataFrame([[1, rho], [rho, 1]], [*"AB"], [*"AB"])
        monkeypatch.setitem(DATABASE, "book", {"factor": ["A"], "value": [value]})
        monkeypatch.setitem(DATABASE, "rho", matrix)
        book, table = ({"type": "query", "table": name} for name in ("book", "rho"))
        keys = {"positions": book, "covariance.correlation": matrix if as_frame else table}
        return digests(keys, registry_with(Query))

    for as_frame in (False, True):
        assert of(1, 0.5, as_frame) == of(2, 0.5, as_frame)
        assert moved(of(1, 0.5, as_frame), of(1, 0.6, as_frame)) == {"model", "control"}


def test_the_previous_pack_is_no_part_of_an_approval(desk, tmp_path):
    first = riskrun.run(desk, {"as_of": "2024-01-05"}, out=tmp_path / "pack").scenario
    riskrun.run(desk, previous=tmp_path / "pack", expect_model=first["control_digest"])
