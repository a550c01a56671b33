"""What a user types is what the scenario holds."""

from datetime import date

import pytest

from riskrun.scenario.loader import load
from support import refusal

HEAD = "format: 1\nname: typed\ncurrency: eur\n"
BOOK = """\
factors: {type: price, levels: {A: 10}}
positions: {factor: A, value: 100}
covariance: {type: declared, volatilities: {A: 0.01}}
"""


@pytest.fixture
def typed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(text, encoding="utf-8"):
        (tmp_path / "s.yaml").write_bytes(text.encode(encoding))
        return "s.yaml"

    return write


@pytest.mark.parametrize(
    "name", ["NO", "on", "true", "000001", "0700", "1.10", "1e6", "2024-01-31"]
)
def test_a_name_stays_as_typed(typed, name):
    scenario = load(typed(HEAD + BOOK.replace("A", name) + f"version: {name}\n")).scenario
    assert scenario.positions[0].factor == scenario.version == name
    assert list(scenario.factors[0].levels) == [name]


@pytest.mark.parametrize(
    ("text", "value"), [("1e6", 1e6), ("1_000", 1000), ("-.5", -0.5), ("0700", 700), ("'12'", 12)]
)
def test_a_number_is_read_in_decimal(typed, text, value):
    scenario = load(typed(HEAD + BOOK.replace("100", text))).scenario
    assert scenario.positions[0].value == value


@pytest.mark.parametrize(
    "text", ["true", "nan", ".nan", ".inf", "1e999", "1e300", "0x10", "1:30", "'1,5'"]
)
def test_what_only_looks_like_a_number_is_refused(typed, text):
    assert refusal(typed(HEAD + BOOK.replace("100", text))).startswith(
        "s.yaml:5:31: `value` cannot"
    )


def test_defaults_and_short_forms(typed):
    text = HEAD + BOOK + "as_of: 2024-1-5\nhorizons: 1y\nmethods: {type: monte_carlo, paths: 2e4}\n"
    scenario = load(typed(text)).scenario
    assert (scenario.currency, scenario.as_of) == ("EUR", date(2024, 1, 5))
    assert (scenario.horizons, scenario.confidence) == ([250], [0.99])
    assert scenario.methods[0].paths == 20_000
    assert (scenario.process.type, scenario.decomposition.type) == ("gbm", "cholesky")


@pytest.mark.parametrize(("period", "periods"), [("week", 52), ("month", 12)])
def test_a_year_follows_the_period(typed, period, periods):
    scenario = load(typed(HEAD + BOOK + f"period: {period}\nhorizons: [1y, 2y]\n")).scenario
    assert scenario.horizons == [periods, 2 * periods]


def test_own_keys_win_over_merged_ones_and_earlier_merges_over_later(typed):
    positions = """positions:
  - &a {factor: A, value: 1, book: x}
  - &b {factor: A, value: 2, book: y, beta: 3}
  - {<<: [*a, *b], value: 7}
"""
    text = HEAD + BOOK.replace("positions: {factor: A, value: 100}\n", positions)
    merged = load(typed(text)).scenario.positions[2]
    assert (merged.value, merged.book, merged.beta) == (7, "x", 3)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_windows_files(typed, encoding):
    text = (HEAD + BOOK).replace("typed", "Kováč").replace("\n", "\r\n")
    assert load(typed(text, encoding)).scenario.name == "Kováč"


def test_all_errors_come_at_once_in_order(typed):
    text = HEAD + BOOK + "confidence: 99\nhorizon: 10\nprocess: gbn\nseed: 1\nseed: 2\ngaps: dorp\n"
    assert refusal(typed(text)).splitlines() == [
        "s.yaml:7:13: a confidence is a fraction, not a percentage; write 0.99",
        "s.yaml:8:1: `horizon` is not a key here; did you mean 'horizons'?",
        "s.yaml:9:10: there is no process 'gbn'; did you mean 'gbm'?",
        "s.yaml:11:1: `seed` is repeated from line 10; keep one",
        "s.yaml:12:7: `gaps` cannot be 'dorp'; did you mean 'drop'?",
    ]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("window: many", "7:9: `window` cannot be 'many'; write a whole number or 'all'"),
        ("window: 0", "7:9: `window` cannot be 0; write a number that is above 0 or 'all'"),
        ("as_of: 20240131", "7:8: `as_of` cannot be the number 20240131; write a date"),
        ("as_of: 2023-02-30", "7:8: `as_of` cannot be '2023-02-30'; write a date"),
        ("horizons: [1, 2.5]", "7:15: a market book moves in whole periods"),
        ("horizons: 10d", "7:11: '10d' is not a horizon"),
        ("methods: [{paths: 5}]", "7:11: this method needs a `type`"),
        ("methods: {type: monte_carlo, paths: 2e9}", "over the limit of 1e9 paths"),
        ("process: {type: gbm, step: 2}", "7:22: `step` is not a key here; did you mean 'steps'?"),
        ("process: {type: gbm, drift: {A: x}}", "7:33: `A` cannot be 'x'; write a number"),
        ("fail_on: gaps_fillled", "did you mean 'gaps_filled'?"),
        ("seed: !!python/object:os.system x", "7:7: the tag"),
        ("seed: *nowhere", "7:7: *nowhere has no anchor"),
        ("books: &a [*a]", "has no anchor"),
        ("\tseed: 1", "indent with spaces"),
        ("books: [a, b", "not valid YAML"),
        ("---\nseed: 1", "a second YAML document"),
    ],
)
def test_an_error_names_its_place_and_its_remedy(typed, line, message):
    (found,) = refusal(typed(HEAD + BOOK + line + "\n")).splitlines()
    assert found.startswith("s.yaml:")
    assert message in found
    assert "; " in found


def test_a_misspelt_key_is_not_also_missing(typed):
    assert refusal(typed(HEAD.replace("currency", "curency") + BOOK)).count("\n") == 0


@pytest.mark.parametrize("text", ["", "- a\n- b\n", "just words"])
def test_a_file_that_is_no_scenario(typed, text):
    assert refusal(typed(text)).startswith("s.yaml:1:1: this is not a scenario")


@pytest.mark.parametrize(("name", "encoding"), [("Kováč", "cp1250"), ("a\x07", "utf-8")])
def test_what_is_not_unicode_text_is_refused_at_its_line(typed, name, encoding):
    found = refusal(typed((HEAD + BOOK).replace("typed", name), encoding))
    assert found.startswith("s.yaml:2:1: this is not Unicode text")
