"""A mangled table or scenario gives a result or an input error, and nothing else."""

import contextlib
import copy
import faulthandler
import json
import os
import random

import pytest
import yaml
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

import riskrun
from riskrun.cli.inspect import command as inspect
from support import scenario, write_history
from table_cases import events, history, matrix, records

EXAMPLES = int(os.environ.get("RISKRUN_EXAMPLES", "80"))
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=EXAMPLES)
seeds = st.integers(0, 2**32)

TABLES = [
    b"Title\ndate,P,Q\n2024-01-02,1.5,2\n2024-01-03,N/A,3\n2024-01-04,2.5,4\ndate,Q,P\n2024-01-05,1,2\n",
    b'date;name;value\n13.01.2024;P;"1.234,5"\n14.01.2024;P;2\n14.01.2024;Q;3\nTotal;;5\n',
    b"id,currency,amount,maturity\na,USD,100,2030-01-31\nb,GBP,(5),2.5\nTotal,,95,\n",
    b",P,Q,R\nP,1,,\nQ,0.5,1,\nR,0.2,0.1,1\n",
    b"a,b,value\nP,P,1\nQ,P,0.5\nQ,Q,1\n",
    b"P,,Q,\nDate,Last,Date,Last\n45322,1,45323,2\n45323,2,45324,3\n45324,3,,\n",
    b"name,2024-01-01,2024-01-02,2024-01-03\nP,1,2,3\nQ,4,5,6\n",
    b"F,Close,Close,Open,Open\nT,P,Q,P,Q\n1/13/24,1,2,3,4\n1/14/24,1,2,3,4\n1/15/24,1,2,3,4\n",
]
SCRAPS = [
    *(bytes([byte]) for byte in b",;\t|\n\r\"' .-0(%#\0\xff\xe9[{:&*!"),
    *(b"\n\n", b"1e308", b"1e-320", b"9" * 30, b"nan", b"Total", b"date", b"2024-01-02", b"P"),
    *("²".encode(), "٣".encode(), "\ufeff".encode(), b"x" * 200, b"sep=;\n", b"<<: *a"),
]
OPTIONS = [
    *({}, {}, {}, {"decimal": ","}, {"delimiter": " "}, {"date_column": "date"}),
    *({"value_column": "value"}, {"series_column": "name"}, {"where": {"P": ["1", "2"]}}),
    *({"date_format": "%d.%m.%Y"}, {"encoding": "utf-16"}),
]
VALUES = [
    *(None, True, "", "x", "all", "1y", "2024-02-30", "2024-01-10", "{name}", [], {}, [[]], [None]),
    *(0, -1, 1, 2, 0.5, 1e-300, 1e308, -1e308, 10**30, float("nan"), {"type": "x"}, {"A": 0}),
]


@pytest.fixture(autouse=True)
def watchdog():
    faulthandler.dump_traceback_later(EXAMPLES, exit=True, file=2)
    yield
    faulthandler.cancel_dump_traceback_later()


def mangled(data, rng):
    for _ in range(rng.randint(1, 4)):
        start = rng.randint(0, len(data))
        end = start + rng.choice([0, 1, 1, 3, 12, len(data)])
        lines = data.splitlines(keepends=True) or [b""]
        piece = rng.choice([b"", rng.choice(SCRAPS), rng.choice(SCRAPS), rng.choice(lines)])
        data = data[:start] + piece + data[end:]
        if rng.random() < 0.2:
            data = b"".join(rng.choices(lines, k=len(lines)))
    return data


@seeded
@given(seeds)
def test_tables(seed):
    rng = random.Random(seed)
    for table in TABLES:
        content, options = mangled(table, rng), rng.choice(OPTIONS)
        for read in (history, records, events, matrix):
            with contextlib.suppress(riskrun.InputError):
                json.dumps(read(content, **options), default=str, allow_nan=False)


@seeded
@given(seed=seeds)
def test_inspect(tmp_path_factory, seed):
    rng, path = random.Random(seed), tmp_path_factory.getbasetemp() / "mangled.csv"
    path.write_bytes(mangled(rng.choice(TABLES), rng))
    with contextlib.suppress(riskrun.InputError):
        assert CliRunner().invoke(inspect, [str(path)], catch_exceptions=False).exit_code == 0


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """A folder with a scenario's files, and the scenario."""
    folder, rng = tmp_path_factory.mktemp("scenario"), random.Random(0)
    levels = {name: [10 + rng.random() for _ in range(30)] for name in ("A", "B", "USD")}
    write_history(folder / "h.csv", levels)
    (folder / "p.csv").write_text("factor,quantity\nB,-5\n")
    severity = {"type": "lognormal", "mu": 1, "sigma": 0.5}
    return folder, scenario(
        as_of="2024-02-09",
        window=20,
        factors=[
            {
                "type": "price",
                "history": {"path": "h.csv", "decimal": "."},
                "names": ["A", "B"],
                "scale": 1,
            },
            {"type": "fx", "quote": "direct", "history": "h.csv"},
        ],
        positions=[
            {"factor": "A", "quantity": 3, "beta": 1},
            {"currency": "USD", "amount": 9},
            "p.csv",
        ],
        losses=[{"name": "fraud", "type": "compound_poisson", "rate": 3, "severity": severity}],
        covariance={"type": "ewma", "decay": 0.9},
        process={"type": "gbm", "steps": 1},
        methods=[{"type": "monte_carlo", "paths": 500}, "historical", "delta_normal"],
        confidence=[0.9],
        horizons=[2],
        seed=1,
        reports=["var", "factors", {"type": "histogram", "bins": 5}],
    )


def slots(node):
    keys = node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ()
    for key in keys:
        yield node, key
        yield from slots(node[key])


def run_or_refuse(path):
    with contextlib.suppress(riskrun.InputError):
        json.dumps(riskrun.run(path).to_dict(), allow_nan=False)


def test_the_sound_scenario_runs(sound):
    folder, mapping = sound
    (folder / "s.yaml").write_text(yaml.safe_dump(mapping))
    assert riskrun.run(folder / "s.yaml").results


@seeded
@given(seed=seeds)
def test_a_scenarios_values(sound, seed):
    folder, mapping = sound
    rng, mapping = random.Random(seed), copy.deepcopy(mapping)
    node, key = rng.choice(list(slots(mapping)))
    node[key] = copy.deepcopy(rng.choice(VALUES))
    (folder / "s.yaml").write_text(yaml.safe_dump(mapping))
    run_or_refuse(folder / "s.yaml")


@seeded
@given(seed=seeds)
def test_a_scenarios_text_or_its_history(sound, seed):
    folder, mapping = sound
    rng = random.Random(seed)
    files = {
        "s.yaml": yaml.safe_dump(mapping, default_flow_style=None)
        .replace("h.csv", "m.csv")
        .encode(),
        "m.csv": (folder / "h.csv").read_bytes(),
    }
    spoilt = rng.choice(list(files))
    for name, content in files.items():
        (folder / name).write_bytes(mangled(content, rng) if name == spoilt else content)
    run_or_refuse(folder / "s.yaml")
