"""Past a limit, input is refused by the limit's name, before memory is taken for it."""

import gzip
import io
import struct
import tracemalloc
import zipfile
from contextlib import nullcontext

import numpy as np
import pyarrow
import pytest
import xlsxwriter
from pyarrow import parquet

import riskrun
from riskrun.core import limits
from riskrun.scenario.yaml_reader import read_yaml
from support import one_asset, refusal, scenario, write_yaml
from table_cases import history, matrix, records, refused

MEGABYTE = 10**6
TABLE_LIMIT = "over the limit of 1 GB for a table"


def refused_within(megabytes, refuse, *arguments):
    tracemalloc.start()
    try:
        message = refuse(*arguments)
        assert tracemalloc.get_traced_memory()[1] < megabytes * MEGABYTE
    finally:
        tracemalloc.stop()
    return message


def sparse_file(path, size):
    with path.open("wb") as file:
        file.truncate(size)
    return path


def with_stated_size(archive, size):
    """A zip whose directory gives its last member another size."""
    at = archive.rindex(b"PK\x01\x02") + 24
    return archive[:at] + struct.pack("<I", size) + archive[at + 4 :]


def zipped(name, content):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return out.getvalue()


def test_a_scenario_of_10_mb(tmp_path):
    path = sparse_file(tmp_path / "s.yaml", 10 * MEGABYTE + 1)
    assert "limit of 10 MB" in refusal(path)


@pytest.mark.parametrize("depth", [33, 100_000])
def test_a_scenario_nested_32_deep(tmp_path, depth):
    path = write_yaml(tmp_path / "s.yaml", one_asset())
    path.write_text(path.read_text() + "description: " + "[" * depth + "]" * depth)
    assert "limit of 32 deep" in refusal(path)


def test_a_scenario_of_1m_nodes_once_aliases_are_expanded(tmp_path):
    lines = [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}' if n else 'x'] * 10)}]" for n in range(12)]
    (tmp_path / "s.yaml").write_text("\n".join(lines))
    assert "1M nodes" in refusal(tmp_path / "s.yaml")


def test_too_many_nodes_are_refused_before_they_are_built(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "SCENARIO_NODES", 50_000)
    (tmp_path / "s.yaml").write_text(f"books: [{'a,' * 50_000}]")
    registry = riskrun.Registry.installed()
    tracemalloc.start()
    message = refusal(tmp_path / "s.yaml", registry=registry)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "1M nodes" in message
    assert peak < 15 * MEGABYTE  # Reading takes 10, and building would take 20 more.


@pytest.mark.parametrize(("levels", "fits"), [(15, True), (16, False)])
def test_an_alias_brings_its_depth_along(levels, fits):
    text = f"a: &a {'[' * 16}x{']' * 16}\nb: {'[' * levels}*a{']' * levels}"
    with nullcontext() if fits else pytest.raises(riskrun.InputError, match="32 deep"):
        assert set(read_yaml(text, "s.yaml", "")[0]) == {"a", "b"}


def test_a_table_of_1_gb(tmp_path):
    path = sparse_file(tmp_path / "h.csv", 1000 * MEGABYTE + 1)
    mapping = one_asset(factors={"type": "price", "history": str(path)})
    assert TABLE_LIMIT in refused_within(50, refusal, mapping)


@pytest.mark.parametrize("member", ["h.csv", "xl/workbook.xml", "content.xml"])
def test_a_zip_or_a_workbook_that_unpacks_past_1_gb(member):
    archive = with_stated_size(zipped(member, b"x"), 1000 * MEGABYTE + 1)
    assert TABLE_LIMIT in refused_within(5, refused, history, archive)


@pytest.mark.parametrize("member", ["h.csv", "xl/workbook.xml"])
def test_a_zip_that_understates_its_size_is_not_unpacked(member):
    archive = with_stated_size(zipped(member, bytes(50 * MEGABYTE)), 100)
    assert "damaged" in refused_within(10, refused, history, archive)


def test_a_gzip_that_unpacks_past_1_gb():
    packed = gzip.compress(bytes(10 * MEGABYTE)) * 101
    assert TABLE_LIMIT in refused_within(10, refused, history, packed)


def test_a_workbook_with_one_far_off_cell():
    out = io.BytesIO()
    with xlsxwriter.Workbook(out) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "date")
        sheet.write("XFD1048576", 1)
    assert TABLE_LIMIT in refused_within(10, refused, history, out.getvalue())


def test_a_parquet_file_that_unpacks_past_the_limit(monkeypatch):
    monkeypatch.setattr(limits, "TABLE_BYTES", MEGABYTE)
    out = io.BytesIO()
    parquet.write_table(pyarrow.table({"P": np.zeros(MEGABYTE)}), out)
    assert len(out.getvalue()) < MEGABYTE
    assert TABLE_LIMIT in refused_within(1, refused, history, out.getvalue())


def test_5000_factors():
    names = [f"S{n}" for n in range(5001)]
    factors = {"type": "price", "levels": dict.fromkeys(names, 1)}
    positions = {"factor": names, "quantity": [1] * len(names)}
    assert "limit of 5,000 factors" in refusal(scenario(factors=factors, positions=positions))
    assert "limit of 5,000 factors" in refused(matrix, "A,1\n" * 5001)


def test_1m_positions(monkeypatch):
    table = "currency,amount\n" + "USD,1\n" * 1_001_000
    assert "limit of 1M positions" in refused_within(100, refused, records, table)
    monkeypatch.setattr(limits, "MAX_POSITIONS", 3)
    assert len(records("Title\ncurrency,amount\n" + "USD,1\n" * 3)) == 3
    assert "limit of 1M positions" in refused(records, "currency,amount\n" + "USD,1\n" * 4)


def test_1e9_paths():
    for key in ("paths", "max_paths"):
        method = {"type": "monte_carlo", key: 10**9 + 1} | (
            {"precision": 0.01} if key != "paths" else {}
        )
        assert "limit of 1e9 paths" in refusal(one_asset(methods=method))


def test_100000_steps_in_a_path():
    mapping = one_asset(process={"type": "gbm", "steps": 1000}, horizons=101)
    assert "steps in a path are over the limit of 100,000" in refusal(mapping)


def test_10m_events_a_year():
    severity = {"type": "lognormal", "mu": 0, "sigma": 1}
    cell = {"name": "x", "type": "compound_poisson", "rate": 10**7 + 1, "severity": severity}
    assert "limit of 10,000,000 events a year" in refusal(scenario(losses=[cell]))
