"""The top-level `numerics`, as components and positions see it."""

from typing import Literal

import pytest

import riskrun
from support import one_asset, registry_with


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"format": 1}, "original"),
        ({"format": 2}, "fast"),
        ({"format": 1, "numerics": "fast"}, "fast"),
        ({"format": 2, "numerics": "original"}, "original"),
    ],
)
def test_the_format_decides_unless_the_key_is_written(keys, expected):
    seen = []

    class Spy(riskrun.Covariance):
        """Notes what it is told."""

        type: Literal["spy"] = "spy"

        def estimate(self, run):
            seen.append((run.scenario.numerics, run.market.numerics))
            return [[1e-4]]

    mapping = one_asset(covariance="spy", methods="delta_normal", **keys)
    riskrun.run(mapping, registry=registry_with(Spy))
    assert set(seen) == {(expected, expected)}
