import math

import numpy as np
import pytest
from scipy import optimize, stats

from booking_cases import told
from loss_cases import DECADE, cell, fitted, parameters, refusal, register, run
from support import codes, result

LAW, WIDTH = stats.lognorm(1.2, scale=5000), 2500
TRUE = LAW.isf((np.random.default_rng(0).permutation(800) + 0.5) / 800)
ROUNDED = WIDTH * np.round(TRUE / WIDTH)
KEPT = ROUNDED[ROUNDED >= 5000]


def past(severity, amounts=KEPT, threshold=5000, **keys):
    keys = {"events": register(amounts), **keys}
    return cell(None, severity, observed=DECADE, threshold=threshold, **keys)


def by_intervals(law_of, start, amounts, low):
    def nll(p):
        law = law_of(*p)
        masses = law.sf(amounts - WIDTH / 2) - law.sf(amounts + WIDTH / 2)
        return -np.log(masses / law.sf(low)).sum()

    return optimize.minimize(nll, start, method="Nelder-Mead", tol=1e-5)


@pytest.mark.parametrize("threshold", [5000, 4000])
def test_the_likelihood_is_that_of_the_intervals(threshold):
    """Either threshold keeps the losses from 3,750 up."""
    severity = fitted("lognormal", rounded_to=WIDTH)
    record = run(past(severity, threshold=threshold), methods="fft", reports="fit", format=2)
    best = by_intervals(lambda m, s: stats.lognorm(s, scale=math.exp(m)), [8, 1], KEPT, 3750)
    found = parameters(record)
    assert [found["mu"], found["sigma"], found["nll"]] == pytest.approx([*best.x, best.fun], 1e-4)
    mean = stats.lognorm(best.x[1], scale=math.exp(best.x[0])).expect(lb=3750, conditional=True)
    assert result(record)["expected_loss"] == pytest.approx(found["rate"] * mean, rel=1e-3)
    [row] = record.tables["fit_families"]
    assert row["ks"] < 0.01, "a quarter of the amounts tie, which is no misfit"
    assert row["anderson_darling"] < 0.1


@pytest.mark.parametrize("method", ["mle", "cdf"])
@pytest.mark.parametrize(("amounts", "width"), [(ROUNDED, WIDTH), (TRUE, 1e-6)])
def test_the_true_parameters_come_back(method, amounts, width):
    severity = fitted("lognormal", rounded_to=width, method=method)
    found = parameters(run(past(severity, amounts), methods="fft", reports="fit"))
    assert [found["mu"], found["sigma"]] == pytest.approx([math.log(5000), 1.2], rel=0.015)


def test_a_rounded_tail_starts_at_the_join_and_is_truncated_at_the_next_interval():
    tail = fitted("gpd", rounded_to=WIDTH)
    severity = {"type": "spliced", "at": 10_000, "body": "empirical", "tail": tail}
    found = parameters(run(past(severity), methods="fft", reports="fit", format=2))
    best = by_intervals(
        lambda c, s: stats.genpareto(c, 10_000, s), [0.3, 9e3], KEPT[KEPT > 10_000], 11_250
    )
    fit = [found[f"tail.{key}"] for key in ("shape", "scale", "location")]
    assert fit == pytest.approx([*best.x, 10_000], rel=1e-3)


def test_the_bootstrap_keeps_the_rounding():
    report = {"type": "fit", "bootstrap": 20}
    record = run(past(fitted("gpd", rounded_to=WIDTH)), methods="fft", reports=report)
    [row] = record.tables["fit_range"]
    assert row["var"] / 3 < row["low"] < row["var"] < row["high"] < 3 * row["var"]


def test_ties_are_grave_and_name_their_rows_and_the_key(tmp_path):
    rows = zip(*register(KEPT).values(), strict=True)
    (tmp_path / "a.csv").write_text("date,amount\n" + "".join(f"{d},{a}\n" for d, a in rows))
    tied = past(fitted("gpd"), events=str(tmp_path / "a.csv"))
    lines = ", ".join(map(str, np.flatnonzero(KEPT == 5000)[:6] + 2))
    message = refusal(tied, methods="fft", format=2)
    assert f"{(KEPT == 5000).sum()} of the {len(KEPT)} events" in message
    assert f"a.csv, lines {lines} and more" in message
    assert "`rounded_to: 2500`" in message
    allowed = run(tied, methods="fft", format=2, allow=[{"tied_amounts": ["cell"]}])
    assert "tied_amounts" in codes(allowed) & codes(run(tied, methods="fft"))


@pytest.mark.parametrize(
    ("ties", "others", "warns"), [(10, 89, True), (10, 90, False), (9, 9, False)]
)
def test_ties_count_from_ten_and_over_a_tenth(ties, others, warns):
    amounts = np.append(TRUE[:others], np.full(ties, 7000.0))
    record = run(past(fitted("lognormal"), amounts, 0), methods="fft")
    assert ("tied_amounts" in codes(record)) == warns


def test_inflation_does_not_hide_ties():
    message = refusal(past(fitted("gpd"), inflation=0.03), format=2)
    assert "are exactly 7,500" in message and "`rounded_to: 2500`" in message


@pytest.mark.parametrize(
    "severity",
    [
        fitted("lognormal", rounded_to=WIDTH),
        fitted("lognormal", rounded_to=WIDTH, method="cdf"),
        {"type": "spliced", "at": 30_000}
        | {"body": fitted("lognormal", rounded_to=WIDTH), "tail": fitted("gpd", rounded_to=WIDTH)},
    ],
    ids=["mle", "cdf", "spliced"],
)
def test_amounts_that_were_rounded_before_inflation_give_back_their_law(severity):
    sizes = LAW.isf((np.arange(3000) + 0.5) * (math.sqrt(5) - 1) / 2 % 1)
    events = register(sizes)
    ages = (np.datetime64(DECADE[1]) - np.array(events["date"], "datetime64[D]")).astype(int)
    growth = 1.03 ** (ages / 365.25)
    booked = WIDTH * np.round(sizes / growth / WIDTH)
    events["amount"] = booked.tolist()
    record = run(past(severity, events=events, inflation=0.03), methods="fft", reports="fit")
    kept = sizes[booked * growth >= 5000 * growth[0]]
    assert result(record)["expected_loss"] == pytest.approx(kept.sum() / 10, rel=0.03)
    assert max(row["ks"] for row in record.tables["fit_families"]) < 0.04
    if severity["type"] == "fitted":
        found = parameters(record)
        assert [found["mu"], found["sigma"]] == pytest.approx([math.log(5000), 1.2], abs=0.05)


def test_each_currency_and_each_recovery_gives_an_event_its_own_interval(tmp_path):
    rates = np.resize([1, 2.5, 0.01], len(TRUE))
    gross = WIDTH * np.round(TRUE / rates / WIDTH)
    back = np.where(np.arange(len(TRUE)) % 5, 0, np.minimum(gross, 400))
    codes_ = np.resize(["EUR", "KWD", "JPY"], len(TRUE))
    rows = zip(register(TRUE)["date"], gross, back, codes_, strict=True)
    file = tmp_path / "a.csv"
    file.write_text("Date,Gross,Back,Ccy\n" + "".join(",".join(map(str, r)) + "\n" for r in rows))
    keys = {"value_column": "Gross", "recovery_column": "Back", "currency_column": "Ccy"}
    events = {"path": str(file), **keys}
    fx = {"type": "fx", "quote": "direct", "levels": {"KWD": 2.5, "JPY": 0.01}}
    settings = {"methods": "fft", "reports": "fit", "format": 2, "currency": "EUR", "factors": [fx]}
    assert "`rounded_to: 2500`" in refusal(past(fitted("lognormal"), events=events), **settings)
    record = run(past(fitted("lognormal", rounded_to=WIDTH), events=events), **settings)

    kept = (gross - back) * rates >= 5000
    net, widths = ((gross - back) * rates)[kept], WIDTH * rates[kept]
    least = net - widths * np.floor((net - 5000) / widths + 1e-9)

    def nll(p):
        sf = stats.lognorm(p[1], scale=math.exp(p[0])).sf
        return -np.log((sf(net - widths / 2) - sf(net + widths / 2)) / sf(least - widths / 2)).sum()

    best, found = optimize.minimize(nll, [8, 1], method="Nelder-Mead", tol=1e-5), parameters(record)
    assert [found["mu"], found["sigma"], found["nll"]] == pytest.approx([*best.x, best.fun], 1e-4)
    assert best.x == pytest.approx([math.log(5000), 1.2], abs=0.1)
    assert result(record)["expected_loss"] == pytest.approx(net.sum() / 10, rel=0.03)


def test_a_few_exact_amounts_do_not_move_the_truncation_of_the_rest():
    amounts = np.where(np.arange(len(TRUE)) % 50, ROUNDED, TRUE)
    severity = fitted("lognormal", rounded_to=WIDTH)
    found = parameters(run(past(severity, amounts, 4000), methods="fft", reports="fit"))
    assert [found["mu"], found["sigma"]] == pytest.approx([math.log(5000), 1.2], rel=0.015)


def test_an_amount_that_was_rounded_to_zero_stands_for_half_a_width():
    severity = fitted(["lognormal", "gpd", "gamma"], rounded_to=WIDTH)
    record = run(past(severity, ROUNDED, 0), methods="fft", reports="fit")
    best = by_intervals(lambda m, s: stats.lognorm(s, scale=math.exp(m)), [8, 1], ROUNDED, 0)
    found = parameters(record)
    assert [found["mu"], found["sigma"], found["nll"]] == pytest.approx([*best.x, best.fun], 1e-4)
    assert not codes(record) & {"fit_failed", "suspect_rounding"}
    assert "give the cell a `threshold`" in refusal(past(severity, ROUNDED, 0, inflation=0.03))


@pytest.mark.parametrize(
    ("amounts", "threshold", "width", "code", "words"),
    [
        (ROUNDED[ROUNDED > 0], 0, WIDTH, "suspect_rounding", "none was rounded to zero"),
        (TRUE, 5000, WIDTH, "suspect_rounding", "no multiples of 2,500"),
        (KEPT, 5000, 1, "tied_amounts", "`rounded_to: 2500`"),
    ],
)
def test_a_rounding_that_the_amounts_belie_is_told(amounts, threshold, width, code, words):
    record = run(past(fitted("lognormal", rounded_to=width), amounts, threshold), methods="fft")
    assert words in told(record, code)
