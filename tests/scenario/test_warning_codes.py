import re
from typing import Literal

import riskrun
from riskrun.scenario.warning_codes import WARNING_CODES
from support import ROOT, one_asset, refusal, registry_with


def test_fail_on_knows_every_code_that_is_given_and_the_reference_explains_it():
    files = [*(ROOT / "framework").rglob("*.py"), *(ROOT / "plugins/riskrun_builtin").rglob("*.py")]
    source = "".join(file.read_text(encoding="utf-8") for file in files)
    assert set(re.findall(r'warn\(\s*"(\w+)"', source)) <= set(WARNING_CODES)
    reference = (ROOT / "docs" / "scenarios.md").read_text(encoding="utf-8")
    assert [code for code in WARNING_CODES if f"`{code}`" not in reference] == []


class Grumble(riskrun.Report):
    type: Literal["grumble"] = "grumble"

    def build(self, run):
        run.warn("too_quiet", "nothing happened")
        return []


def test_an_unknown_code_is_refused_unless_a_plugin_could_give_it():
    assert "there is no warning 'too_quiet'" in refusal(one_asset(fail_on="too_quiet"))
    mapping = one_asset(fail_on="too_quiet", reports="grumble")
    assert "`fail_on` lists too_quiet" in refusal(mapping, registry=registry_with(Grumble))
