"""`explore` finds the tails that a sampler would miss, and a run that cannot do so warns."""

from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

import awkward_books as books
import loss_cases
import riskrun
from loss_cases import assert_close, cell, monte_carlo
from riskrun_builtin.analytics.strata import EVEN_STRATA
from riskrun_builtin.analytics.tails.mixture import Explored
from support import cli, codes, fx_book, one_asset, registry_with, result, write_history, write_yaml
from two_assets import HEDGED, LINEAR

JUMP, CALLS, SHORT = books.jumps(), books.written_options(), books.short_asset()
CAPPED, INSURED = books.capped_cell(), books.insured_cell()
HARD = [JUMP, CALLS, SHORT, CAPPED, INSURED]


@dataclass
class BasketCalls(riskrun.Holdings):
    factors: np.ndarray

    def values(self, spot):
        return np.zeros(1)

    def profits(self, moves):
        level = 100 * np.exp(moves.changes[:, self.factors].sum(axis=1) / len(self.factors) ** 0.5)
        return -5e6 * np.maximum(level - 108.5, 0)[:, None]

    def select(self, rows):
        return self


class Basket(riskrun.Position):
    """Written calls on a basket of which no one factor reaches the strike."""

    type: Literal["basket"] = "basket"
    names: list[str]

    def wanted(self):
        return riskrun.Wanted(frozenset(self.names))

    @classmethod
    def hold(cls, positions, market):
        return BasketCalls(np.array([market.index(name) for name in positions[0].names]))


@dataclass
class Crashing(riskrun.Dynamics):
    draws_it_itself: bool
    dimension = 2

    def changes(self, normals, horizon, rng):
        chance = rng.random(len(normals)) if self.draws_it_itself else ndtr(normals[:, 0])
        return (0.02 * normals[:, 1] - 0.7 * (chance < 0.01 / books.PERIODS))[:, None]


class Crash(riskrun.MarketProcess):
    """The jump of `JUMP`, from the first normal or from the process's own draws."""

    type: Literal["crash"] = "crash"
    draws_it_itself: bool = False

    def prepare(self, run):
        return Crashing(self.draws_it_itself)


@dataclass
class Fussy(riskrun.Dynamics):
    dimension = 1

    def changes(self, normals, horizon, rng):
        if np.abs(normals).max() > 6:
            raise ValueError("outside the model's range")
        return 0.02 * normals

    def loadings(self, horizon):
        return np.array([[0.02]])


class Narrow(riskrun.MarketProcess):
    """It fails where no path goes."""

    type: Literal["narrow"] = "narrow"

    def prepare(self, run):
        return Fussy()


@cache
def registry():
    return registry_with(Basket, Crash, Narrow)


def run(mapping, **options):
    return riskrun.run(mapping, registry=registry(), **{"workers": 1} | options)


def assert_served(record, exact, most_error=0.02):
    row = result(record)
    assert_close(row, **exact, slack=2e-6)
    assert row["es_se"] < most_error * row["es"]
    assert not codes(record) & {"missed_tail", "es_error_understated"}


def test_the_mixture_is_unbiased_and_its_weights_are_bounded():
    direction, centres = np.array([0.6, 0.8, 0]), np.array([[0, 0, 5.0], [-4, 0, 0], [3, 4, 0]])
    design = Explored.of(EVEN_STRATA, direction, centres, np.array([0.5, 0.3, 0.2]))
    paths = 100_001
    normals, layout = design.draw(riskrun.Block(0, paths, paths), 3, np.random.default_rng(1))
    assert layout.weights.max() < 1.05 / 0.7
    for along, edge in ((normals[:, 2], 5), (-normals[:, 0], 4), (normals @ direction, 5)):
        for beyond in (edge, 0):
            mean, error = riskrun.mean_of([layout.total(paths, 1.0 * (along > beyond))])
            assert mean == pytest.approx(ndtr(-beyond), abs=4 * error)
            assert error < 0.03 * mean


@pytest.mark.parametrize("keys", [{}, {"precision": 0.01}], ids=["paths", "precision"])
@pytest.mark.parametrize("book", HARD, ids=lambda book: book.name)
def test_a_hard_book_gets_its_exact_figures(book, keys):
    record = run(book.scenario(**keys))
    assert_served(record, book.exact)
    assert result(record)["sampler"] == "explored"


@pytest.mark.parametrize("seed", range(6))
def test_so_does_a_generated_one(seed):
    book = books.generated(seed)
    assert_served(run(book.scenario(seed)), book.exact, most_error=0.05)


def test_the_errors_are_the_scatter_of_the_figures():
    rows = [result(run(JUMP.scenario(seed, paths=20_000))) for seed in range(40)]
    for figure, exact in JUMP.exact.items():
        scores = [(row[figure] - exact) / row[f"{figure}_se"] for row in rows]
        assert abs(np.mean(scores)) < 0.55
        assert 0.65 < np.std(scores) < 1.35


def test_a_plugins_tail_that_takes_many_factors_at_once():
    names = [f"B{at}" for at in range(12)]
    mapping = CALLS.scenario()
    mapping["factors"] = {"type": "price", "levels": dict.fromkeys(["A", *names], 100)}
    volatilities = {"A": 0.01} | dict.fromkeys(names, 0.02)
    mapping["covariance"] = {"type": "declared", "volatilities": volatilities, "correlation": 0}
    mapping["positions"] = [mapping["positions"][0], {"type": "basket", "names": names}]
    losses = 5e6 * np.maximum(100 * np.exp(0.02 * books.NORMALS) - 108.5, 0)
    assert_served(run(mapping), books.beside_a_long_asset(losses, books.CHANCES, 0, 0.01, 0.99))


def test_a_plugins_jump_is_found_if_a_normal_decides_it():
    assert_served(run(JUMP.scenario() | {"process": "crash"}), JUMP.exact)


def test_one_that_it_draws_itself_is_warned_of():
    process = {"type": "crash", "draws_it_itself": True}
    assert "missed_tail" in codes(run(JUMP.scenario(paths=300_000) | {"process": process}))


def test_so_is_a_strike_that_only_the_mixing_draw_of_a_student_t_reaches():
    positions = [CALLS.keys["positions"][0], books.written("B", 130, 5e6)[0]]
    keys = {"positions": positions, "process": {"type": "student_t", "dof": 5}}
    assert "missed_tail" in codes(run(CALLS.scenario() | keys))


def test_a_model_that_fails_far_out_still_runs():
    row = result(run(one_asset(format=2, process="narrow")))
    assert_close(row, -1e6 * np.expm1(0.02 * stats.norm.ppf(0.01)))


def test_a_tail_too_far_out_to_be_valued_is_warned_of():
    record = run(books.short_asset(volatility=0.7).scenario())
    assert result(record)["sampler"] == "stratified"
    assert "missed_tail" in codes(record)


@pytest.mark.parametrize("book", HARD, ids=lambda book: book.name)
@pytest.mark.parametrize(
    ("keys", "remedy"),
    [({"format": 1}, "`explore: true`"), ({"sampler": "plain"}, "`sampler: auto`")],
)
def test_paths_that_are_not_explored_stay_as_they_are_and_warn(book, keys, remedy):
    record = run(book.scenario(**keys))
    assert record.results == run(book.scenario(**keys, explore=False)).results
    (message,) = [each["message"] for each in record.warnings if each["code"] == "missed_tail"]
    assert message.endswith(f"give `monte_carlo` {remedy}")


def test_format_1_may_ask_for_it():
    assert run(JUMP.scenario(format=1, explore=True)).results == run(JUMP.scenario()).results


@pytest.mark.parametrize(
    "mapping",
    [
        one_asset(horizons=[1, 250], confidence=[0.95, 0.999]),
        LINEAR.scenario(),
        HEDGED.scenario(horizons=10),
        LINEAR.scenario(process={"type": "student_t", "dof": 5}),
        fx_book(),
        fx_book(process={"type": "gbm", "innovations": {"type": "student_t", "dof": 4}}),
        loss_cases.scenario(cell(5, loss_cases.LIGHT)),
        loss_cases.scenario(cell(20)),
    ],
)
@pytest.mark.parametrize("paths", [3000, 100_000])
def test_an_ordinary_book_keeps_its_digits_and_has_no_warning(mapping, paths):
    off, on = (run(mapping | {"methods": monte_carlo(paths=paths, explore=e)}) for e in (0, 1))
    assert off.results == on.results
    assert "missed_tail" not in codes(off) | codes(on)


def test_contributions_and_the_histogram_carry_the_weights():
    record = run(CALLS.scenario() | {"reports": ["contributions", "histogram"]})
    losses = books.written("B", 108.5, 5e6)[1]

    def beyond(x):
        return books.CHANCES * ndtr(np.log(np.maximum(1 + (losses - x) / 1e6, 1e-300)) / 0.01)

    (row,) = [row for row in record.tables["contributions"] if "B" in row["name"]]
    exact = beyond(CALLS.exact["var"]) @ losses / 0.01
    assert row["es"] == pytest.approx(exact, abs=4 * row["es_se"], rel=1e-4)
    for row in record.tables["histogram"][1:]:
        exact = beyond(row["from"]).sum() - beyond(row["to"]).sum()
        assert row["probability"] == pytest.approx(exact, abs=4 * row["probability_se"], rel=0.01)


@pytest.mark.parametrize("book", [CALLS, JUMP, INSURED], ids=lambda book: book.name)
def test_the_outcomes_keep_the_tail_that_lies_beyond_their_last_quantile(book):
    record = run(book.scenario() | {"reports": "outcomes"})
    losses = np.sort([row["loss"] for row in record.tables["outcomes"]])
    tail = losses[round(book.keys["confidence"] * len(losses)) :]
    assert tail.mean() == pytest.approx(book.exact["es"], abs=4 * result(record)["es_se"], rel=2e-3)


def test_format_1_keeps_its_quantiles_and_says_what_they_lack():
    record = run(CALLS.scenario(format=1, explore=True) | {"reports": "outcomes"})
    assert max(row["loss"] for row in record.tables["outcomes"]) < 2e5
    assert "their ES is low" in record.sections[-1].text


def test_a_backtest_finds_a_tail_that_its_first_day_lacked(tmp_path):
    history = write_history(tmp_path / "h.csv", {"A": [100] * 4, "B": [60, 80, 100, 100]})
    keys = {
        "factors": {"type": "price", "history": history},
        "reports": {"type": "backtest", "days": 3},
    }
    last = run(CALLS.scenario() | keys).tables["backtest_days"][-1]
    assert last["var"] == pytest.approx(CALLS.exact["var"], abs=4 * last["var_se"])
    assert last["es"] == pytest.approx(CALLS.exact["es"], rel=0.005)


def both(**method):
    """A book and cells with far tails, and a cell that conditioning serves."""
    cells = [*INSURED.keys["losses"], cell(20, name="heavy")]
    keys = {"losses": cells, "horizons": 10, "confidence": 0.99, "reports": "contributions"}
    return JUMP.scenario(**method) | keys


def test_threads_change_no_digit():
    one, three = (run(both(paths=60_000), workers=count) for count in (1, 3))
    assert (one.results, one.tables) == (three.results, three.tables)
    assert result(one)["sampler"] == "explored"


def test_a_pack_verifies(tmp_path):
    riskrun.run(
        write_yaml(tmp_path / "s.yaml", both(paths=30_000) | {"reports": "var"}),
        out=tmp_path / "pack",
    )
    assert cli("verify", tmp_path / "pack").returncode == 0


def test_a_book_beside_cells_is_explored_too():
    tiny = cell(5, loss_cases.LIGHT)
    record = run(JUMP.scenario() | {"losses": [tiny], "horizons": 1})
    for scope in ("market", "total"):
        assert_close(result(record, scope=scope), **JUMP.exact, slack=1e-5)


LOGNORMAL = {"type": "lognormal", "mu": 10, "sigma": 2}
COVER = {"deductible": 1e5, "limit": 3e8}
PAIR = [cell(3, LOGNORMAL, insurance=COVER), cell(9, name="heavy")]


@pytest.mark.parametrize(
    ("cells", "keys"),
    [
        ([cell(3, LOGNORMAL, insurance=COVER, discount_rate=0.1)], {"horizons": "2y"}),
        (PAIR, {"dependence": "comonotonic"}),
        (PAIR, {"confidence": [0.5, 0.999]}),
        ([cell(2e-5, LOGNORMAL | {"mu": 17, "sigma": 1}), cell(50, loss_cases.LIGHT, "many")], {}),
        ([cell(2, LOGNORMAL | {"sigma": 2.5}, max_loss=8e7, dispersion=3,
               type="compound_negative_binomial")], {}),
    ],
)  # fmt: skip
def test_explored_cells_agree_with_the_fft(cells, keys):
    record = loss_cases.run(*cells, format=2, methods=["monte_carlo", "fft"], **keys)
    assert "explored" in {row.get("sampler") for row in record.results}
    for exact in [row for row in record.results if row["method"] == "fft"]:
        where = {key: exact[key] for key in ("scope", "confidence")}
        assert_close(result(record, method="monte_carlo", **where), exact["var"], exact["es"])


def test_an_annual_limit_is_explored_within_a_year_and_warned_of_beyond():
    # Claims other than the one that breaks so high a limit add next to nothing to it.
    limited = cell(3, LOGNORMAL, insurance={"deductible": 1e5, "annual_limit": 3e8})
    row = result(loss_cases.run(limited, format=2))
    assert_close(row, **INSURED.exact, slack=3e-3)
    assert row["es_se"] < 0.02 * row["es"]
    assert "es_error_understated" in codes(loss_cases.run(limited, format=2, horizons="2y"))


def test_a_copulas_cells_are_explored_and_its_total_is_warned_of():
    cells = [*INSURED.keys["losses"], cell(5, loss_cases.LIGHT, "light")]
    record = loss_cases.run(*cells, format=2, dependence={"type": "gaussian", "correlation": 0.3})
    assert_close(result(record, scope="cell"), **INSURED.exact)
    assert_close(result(record), INSURED.exact["var"])
    (message,) = [each["message"] for each in record.warnings if each["code"] == "missed_tail"]
    assert "the ES of 'total' rests" in message
