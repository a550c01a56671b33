import re
from typing import Annotated, Literal

import pytest

import riskrun
from packs import rewrite_every_hash
from riskrun.audit.verifying.verification import verify
from riskrun.engine import warning_rules
from support import ROOT, codes, one_asset, refusal, registry_with

both_formats = pytest.mark.parametrize("format", [1, 2])


def test_every_code_that_is_given_is_declared_and_the_reference_explains_it():
    built_in = [entry.component for entry in riskrun.Registry.installed().entries()]
    known = warning_rules.declared(built_in, "warning_codes", "grave_codes")
    known |= {*warning_rules.ORDINARY_CODES, *warning_rules.GRAVE_CODES}
    files = [*(ROOT / "framework").rglob("*.py"), *(ROOT / "plugins/riskrun_builtin").rglob("*.py")]
    source = "".join(file.read_text(encoding="utf-8") for file in files)
    assert set(re.findall(r'warn\(\s*"(\w+)"', source)) <= known
    reference = (ROOT / "docs" / "scenarios.md").read_text(encoding="utf-8")
    assert [code for code in known if f"`{code}`" not in reference] == []


class Undeclared(riskrun.Report):
    """As a plugin of the first release was written."""

    type: Literal["undeclared"] = "undeclared"

    def build(self, run):
        run.warn("stale_price", "a mark is old")
        return []


class Review(riskrun.Report):
    warning_codes = ("old_mark",)
    grave_codes = ("odd_mark",)

    type: Literal["review"] = "review"
    depth: Annotated[int, riskrun.FromFormat(2, 9)] = 1

    def check(self, run):
        run.warn("odd_mark", "A and B are odd", subjects=["A", "B"], component=self)
        run.warn("odd_mark", "C is odd", subjects=["C"])
        run.warn("jump", "A moved a little", wider=True)

    def build(self, run):
        depths = {"written": self.depth, "built": run.with_defaults(Review()).depth}
        yield riskrun.Table("review", "Review", [riskrun.Column("written")], [depths])


class Alarmist(riskrun.Report):
    grave_codes = ("stale_price",)

    type: Literal["alarmist"] = "alarmist"

    def build(self, run):
        return []


PLUGINS = registry_with(Undeclared, Review, Alarmist)


def run(**keys):
    return riskrun.run(one_asset(methods="delta_normal", **keys), registry=PLUGINS)


def refused(**keys):
    return refusal(one_asset(methods="delta_normal", **keys), registry=PLUGINS)


@both_formats
@pytest.mark.parametrize("key", ["fail_on", "allow"])
def test_a_misspelt_code_is_refused_whatever_is_installed(format, key):
    assert "there is no warning 'stale'" in refused(format=format, **{key: "stale"})
    assert "no warning 'stale'" in refused(format=format, reports="review", **{key: "stale"})


@both_formats
def test_a_plugin_that_declares_nothing_may_fail_on_its_own_code(format):
    keys = {"format": format, "reports": "undeclared"}
    assert "`fail_on` lists stale_price" in refused(fail_on="stale_price", **keys)
    assert codes(run(fail_on="another_of_its_own", **keys)) == {"stale_price"}


def test_an_unused_plugin_makes_no_warning_grave():
    assert codes(run(format=2, reports="undeclared")) == {"stale_price"}
    assert "`stale_price` to `allow`" in refused(format=2, reports=["undeclared", "alarmist"])


def test_grave_warnings_all_stop_format_2_and_say_how_to_allow_them():
    first, second = refused(format=2, reports="review").splitlines()
    assert "C is odd" in first
    assert second.startswith("scenario['reports']: A and B are odd")
    assert "`{odd_mark: [A, B]}`" in second
    assert "odd_mark" in codes(run(format=1, reports="review"))
    assert "odd_mark" in refused(format=1, reports="review", allow=[])


@pytest.mark.parametrize(
    "allow", ["all", "odd_mark", {"odd_mark": list("ABC")}, [{"odd_mark": s} for s in "ABC"]]
)
def test_what_is_allowed_is_still_a_warning(allow):
    assert "odd_mark" in codes(run(format=2, reports="review", allow=allow))


def test_allowing_some_subjects_leaves_the_others():
    message = refused(format=2, reports="review", allow={"odd_mark": ["A", "C"]})
    assert "`{odd_mark: [B]}`" in message
    assert "C is odd" not in message


def test_a_wider_finding_stops_only_a_scenario_that_asks_for_all():
    keys = {"reports": "review", "allow": "all", "fail_on": "jump"}
    assert "jump" in codes(run(format=1, **keys))
    assert "jump" in codes(run(format=2, fail_on_findings="original", **keys))
    assert "`fail_on` lists jump" in refused(format=2, **keys)
    assert "`fail_on` lists jump" in refused(format=1, fail_on_findings="all", **keys)


def test_no_warning_stops_a_replay(tmp_path, monkeypatch):
    mapping = one_asset(format=2, methods="delta_normal", reports="undeclared")
    riskrun.run(mapping, registry=PLUGINS, out=tmp_path / "pack")
    rewrite_every_hash(tmp_path / "pack", code="sha256:before the warning was grave")
    monkeypatch.setattr(Undeclared, "grave_codes", ("stale_price",), raising=False)
    assert "stale_price" in refusal(mapping, registry=PLUGINS)
    assert verify(tmp_path / "pack", registry=PLUGINS).verdict.passes


@pytest.mark.parametrize(("format", "depth"), [(1, 1), (2, 9)])
@pytest.mark.parametrize("report", ["review", Review()])
def test_a_default_follows_the_format_and_the_digests_omit_it(format, depth, report):
    keys = {"format": format, "allow": "all"}
    record = run(reports=report, **keys)
    assert record.tables["review"] == [{"written": depth, "built": depth}]
    assert record.scenario["resolved"]["reports"][0]["depth"] == depth
    same, other = (run(reports={"type": "review", "depth": d}, **keys) for d in (depth, 10 - depth))
    assert same.scenario["digest"] == record.scenario["digest"] != other.scenario["digest"]
    assert other.tables["review"][0]["written"] == 10 - depth


class Twice(riskrun.Report):
    grave_codes = ("odd",)

    type: Literal["twice"] = "twice"

    def build(self, run):
        for name in ("first", "second"):
            run.warn("odd", "a mark is odd", subjects=name)
        return []


def test_one_message_on_two_subjects_needs_both_allowed():
    mapping = one_asset(format=2, reports="twice", allow={"odd": "first"})
    assert "`{odd: [second]}`" in refusal(mapping, registry=registry_with(Twice))


def test_a_likely_slip_is_pointed_out_where_a_plugin_lets_it_pass():
    (_, slip) = run(format=2, reports="undeclared", fail_on="jumps").warnings
    assert "'jumps', which nothing declares; did you mean 'jump'?" in slip["message"]
