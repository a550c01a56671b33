"""Event loss tables, against Panjer's recursion and the sums over their rows."""

import numpy as np
import pytest
from scipy import stats

from loss_cases import assert_close, monte_carlo, panjer, refusal, run
from riskrun_builtin.analytics.aggregation.event_rows import EventLoss, Rows
from support import codes, result

ROWS = {
    "event": ["E1", "E2", "E3", "E4"],
    "rate": [1.5, 0.2, 0.02, 0.3],
    "loss": [10, 80, 300, 25],
    "sd": [12, 4, 280, 0],
    "exposure": [200, 100, 700, 25],
}
SOME = {"format": 2, "confidence": 0.99}


def table(rows=ROWS, **keys):
    return {"name": "cat", "type": "event_table", "events": {"path": rows, **keys}}


def below(x, rows=ROWS):
    """P(one event's loss ≤ x)."""
    found = 0.0
    for rate, mean, sd, top in zip(
        *(rows[k] for k in ("rate", "loss", "sd", "exposure")), strict=True
    ):
        if sd:
            shapes = mean * (top - mean) / sd**2 - 1
            law = stats.beta(shapes * mean / top, shapes * (1 - mean / top), scale=top)
            assert (law.mean(), law.std()) == pytest.approx((mean, sd))
        found += rate * (law.cdf(x) if sd else x >= mean)
    return found / sum(rows["rate"])


def test_every_sampler_and_fft_agree_with_panjer():
    methods = [*(monte_carlo(s, 30_000) for s in ("auto", "sobol", "antithetic")), "fft"]
    mean = np.dot(ROWS["rate"], ROWS["loss"])
    exact = panjer(2.02, below, 600, 0.99, mean / 2.02)
    for row in run(table(), methods=methods, **SOME).results:
        assert_close(row, *exact, slack=5e-4)
        assert row["expected_loss"] == pytest.approx(mean)


def test_the_tabulated_tail_is_that_of_the_rows():
    loss = EventLoss(rows=Rows.of(*(np.array(ROWS[key], float) for key in list(ROWS)[1:])))
    x = np.linspace(0.01, 699.9, 999)
    np.testing.assert_allclose(loss.sf(x), 1 - below(x), rtol=1e-4)
    np.testing.assert_allclose(loss.isf(1 - below(x)), x, rtol=1e-3)


def test_a_long_table_finds_its_rarest_rows():
    """Plain paths would miss the rows of once in ten million years, which double the ES."""
    many = {key: np.repeat(column, 400) for key, column in ROWS.items() if key != "event"}
    many["rate"] = many["rate"] / 400
    rare = {"rate": 1e-7, "loss": 5e7, "sd": 1e7, "exposure": 1e8}
    rows = {key: [*column.tolist(), rare[key]] for key, column in many.items()}
    var, es = panjer(2.02, below, 600, 0.99, np.dot(ROWS["rate"], ROWS["loss"]) / 2.02)
    covers = [{"name": "top", "deductible": 1e4}]
    record = run(table(rows), covers=covers, methods=monte_carlo(paths=70_000), **SOME)
    assert_close(result(record, scope="gross"), var, es + 500, slack=5e-4)
    assert result(record, scope="gross")["es_se"] < 25
    assert_close(result(record, scope="top"), 0, 499.9)


def test_losses_without_a_deviation_are_certain():
    rows = {"Frequency": [0.1, 0.0], "Mean": [50, 1e9]}
    record = run(table(rows, columns={"rate": "Frequency", "loss": "Mean"}), **SOME)
    assert result(record)["var"] == 50 * stats.poisson.ppf(0.99, 0.1)


def test_rates_may_be_written_with_exponents(tmp_path):
    path = tmp_path / "events.csv"
    path.write_text("rate,loss\n2.5e-01,1E+02\n1.250e-01,4.0e+01\n5e-1,7\n")
    assert result(run(table(str(path)), methods="fft"))["expected_loss"] == pytest.approx(33.5)


def test_all_bad_rows_are_named_at_once(tmp_path):
    bad = ["1,10,10,20", "1,30,1,20", "-1,10,1,20", ",10,1,20", "1,10,1,", *["1,0,1,20"] * 11]
    path = tmp_path / "events.csv"
    path.write_text("\n".join(["rate,loss,sd,exposure", "1,10,9,20", *bad]))
    message = refusal(table(str(path)))
    for line, words in {3: "no beta", 4: "above", 5: "negative", 6: "blank", 7: "needs"}.items():
        assert any(f"csv:{line}:" in text and words in text for text in message.splitlines())
    assert "also on the lines 17, 18" in message
    assert "csv:2:" not in message


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ({"rate": [1], "loss": [5], "sd": [1]}, "columns: {exposure: …}"),
        ({"rate": [0, 1], "loss": [5, 0]}, "no row has both"),
        ({"rate": [1, 2], "loss": [5, "much"]}, "'much'"),
        ({"rate": [1], "loss": [5], "StdDev": [1]}, "columns: {sd: StdDev}"),
        ({"rate": [1, 2], "loss": [5, 6], "currency": ["EUR", "JPY"]}, "amounts in JPY"),
        ({"event": ["a", "a"], "rate": [1, 1], "loss": [5, 6]}, "the events a of 'cat'"),
    ],
)
def test_a_table_that_would_mislead_stops_the_run(rows, words):
    assert words in refusal(table(rows), format=2)


@pytest.mark.parametrize(
    ("header", "columns", "words"),
    [
        ("rate,loss,STDDEVI,STDDEVC,exposure", {}, "a column `sd` of their sum"),
        ("rate,loss,STDDEVI,STDDEVC,exposure", {"sd": "STDDEVI"}, "a column `sd` of their sum"),
        ("rate,loss,sdi,sdc,Std dev", {}, "columns: {sd: Std dev}"),
        ("rate,loss,CV,other,exposure", {}, "has CV but no `sd`"),
        ("Return period,loss,a,b,c", {"rate": "Return period"}, "how often each row's own event"),
        ("Rate (%),loss,a,b,c", {"rate": "Rate (%)"}, "units: {rate: percent}"),
        ("rate,Loss (000s),a,b,c", {"loss": "Loss (000s)"}, "units: {loss: thousands}"),
        ("Amounts in millions\nrate,loss,a,b,c", {}, "'Amounts in millions'"),
        ("rate,loss,Event number,b,c", {}, "the events 3 of 'cat'"),
    ],
)
def test_headings_that_belie_the_reading_stop_the_run(tmp_path, header, columns, words):
    path = tmp_path / "events.csv"
    path.write_text(f"{header}\n2,10,3,4,90\n5,20,3,4,90\n")
    assert words in refusal(table(str(path), **({"columns": columns} if columns else {})), format=2)


def test_headings_that_are_heeded_give_no_warning(tmp_path):
    path = tmp_path / "events.csv"
    path.write_text("Rate (%),Loss (000s),sdi,sdc,sd,exposure\n20%,10,300,400,700,90000\n")
    keys = {"columns": {"rate": "Rate (%)", "loss": "Loss (000s)"}, "units": {"loss": "thousands"}}
    record = run(table(str(path), **keys), methods="fft", **SOME)
    assert not codes(record)
    assert result(record)["expected_loss"] == pytest.approx(2000)


def test_an_ordinary_table_gives_no_warning_and_is_part_of_the_model():
    first, second = (
        run(table(ROWS | {"rate": [r, 1, 1, 1]}), methods="fft", **SOME) for r in (1, 2)
    )
    assert not codes(first)
    assert first.scenario["model_digest"] != second.scenario["model_digest"]
