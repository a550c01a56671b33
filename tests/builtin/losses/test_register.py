import numpy as np
import pytest
from scipy import stats

from loss_cases import DECADE, LIGHT, cell, fitted, parameters, refusal, register, run
from support import codes

AMOUNTS = stats.lognorm(1, scale=50).rvs(200, random_state=1)
QUICK = {"methods": "fft", "reports": "fit"}


def written(tmp_path, *rows):
    path = tmp_path / "register.csv"
    path.write_text("\n".join(["date,amount", *rows]))
    return str(path)


def test_the_rate_is_the_count_over_the_observed_days():
    record = run(
        cell(None, fitted("lognormal"), events=register(AMOUNTS), observed=DECADE), **QUICK
    )
    logs = np.log(AMOUNTS)
    nll = stats.lognorm.nnlf((logs.std(), 0, np.exp(logs.mean())), AMOUNTS)
    wanted = {"mu": logs.mean(), "sigma": logs.std(), "rate": 200 * 365.25 / 3652, "nll": nll}
    assert parameters(record) == pytest.approx({**wanted, "events": 200})
    assert not codes(record)


def test_without_observed_the_rate_is_one_over_the_mean_wait(tmp_path):
    events = written(tmp_path, "2020-03-01,5", "2020-01-01,7", "2020-04-10,9")
    assert parameters(run(cell(None, LIGHT, events=events), **QUICK))["rate"] == 2 * 365.25 / 100


def test_a_threshold_leaves_smaller_events_out_and_keeps_equal_ones():
    threshold = np.sort(AMOUNTS)[-50]
    keys = {"events": register(AMOUNTS), "observed": DECADE, "threshold": threshold}
    record = run(cell(None, "empirical", **keys), **QUICK)
    assert len(record.tables["events"]) == parameters(record)["events"] == 50
    wanted = np.sort(AMOUNTS)[-50:].sum() * 365.25 / 3652
    assert record.results[0]["expected_loss"] == pytest.approx(wanted)


def test_by_and_where_split_one_register_into_cells(tmp_path):
    table = register(AMOUNTS)
    rows = [
        f"{day},{'AB'[i % 2]},{'Open' if i % 4 == 0 else 'Closed'},{amount}"
        for i, (day, amount) in enumerate(zip(*table.values(), strict=True))
    ]
    (tmp_path / "r.csv").write_text("\n".join(["date,line,status,amount", *rows]))
    events = {"path": str(tmp_path / "r.csv"), "where": {"status": "Closed"}}
    record = run(
        cell(None, fitted("lognormal"), events=events, by="line", observed=DECADE), **QUICK
    )
    assert [row["scope"] for row in record.results] == ["cell/A", "cell/B", "total"]
    assert parameters(record, "cell/A")["mu"] == pytest.approx(np.log(AMOUNTS[2::4]).mean())
    assert parameters(record, "cell/B")["events"] == 100


def test_events_after_as_of_are_never_used():
    keys = {"events": register(AMOUNTS), "observed": DECADE}
    record = run(cell(None, LIGHT, **keys), as_of="2014-12-31", **QUICK)
    assert parameters(record)["rate"] == pytest.approx(100 * 365.25 / 1826)
    assert "observed_shortened" in codes(record)


def test_uneven_years_warn_under_poisson_and_give_the_negative_binomial_its_dispersion():
    counts, days = np.array([5, 40, 10, 25]), np.array([365, 365, 366, 365])
    dates = [f"{2010 + year}-06-01" for year, count in enumerate(counts) for _ in range(count)]
    keys = {"events": {"date": dates, "amount": [1] * 80}, "observed": ["2010-01-01", "2013-12-31"]}
    test = stats.chisquare(counts, 80 * days / days.sum())
    poisson = run(cell(None, LIGHT, **keys), **QUICK)
    assert "overdispersed" in codes(poisson)
    assert poisson.tables["fit_years"][0]["p_value"] == pytest.approx(test.pvalue)
    clustered = run(cell(None, LIGHT, type="compound_negative_binomial", **keys), **QUICK)
    assert "overdispersed" not in codes(clustered)
    assert parameters(clustered)["dispersion"] == pytest.approx(test.statistic / 3)


GOOD = [f"2015-0{month}-01,{month}" for month in range(1, 7)]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([*GOOD, "2015-07-01,-3"], ["register.csv:8:", "negative"]),
        (["2015-07-01,0", *GOOD], ["register.csv:2:", "zero", "`threshold`"]),
        ([*GOOD, "2020-01-01,3"], ["register.csv:8:", "outside `observed`"]),
        (GOOD[:3], ["too few events", "has 3"]),
        ([row[:11] + "7" for row in GOOD], ["are equal", "empirical"]),
    ],
)
def test_bad_events_are_refused_with_their_row_or_key(tmp_path, rows, words):
    events = written(tmp_path, *rows)
    message = refusal(cell(None, fitted("lognormal"), events=events, observed=DECADE))
    assert all(word in message for word in words)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"threshold": 1e9}, "lower the `threshold`"),
        ({"observed": DECADE[::-1]}, "not a period"),
        ({"by": "line"}, "`by` needs `observed`"),
        ({"events": register([5])}, "too few events for a rate"),
    ],
)
def test_keys_that_leave_no_rate_are_refused(keys, words):
    assert words in refusal(cell(None, LIGHT, **{"events": register(AMOUNTS), **keys}))
