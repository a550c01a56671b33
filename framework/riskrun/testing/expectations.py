"""The few ways in which a suite says that a component falls short."""

import pickle
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from riskrun.core.arrays import Floats

Value = TypeVar("Value")

ERRORS = 5
"""How many standard errors a sample may be off. The seeds are fixed, so a pass is repeatable."""


class ConformanceError(AssertionError):
    """A component does not keep its contract."""


def expect(holds: object, fault: str) -> None:
    if not holds:
        raise ConformanceError(fault)


def expect_close(got: ArrayLike, wanted: ArrayLike, allowed: ArrayLike, fault: str) -> None:
    found, right, room = (a.ravel() for a in np.broadcast_arrays(got, wanted, allowed))
    if len(wrong := np.flatnonzero(~(np.abs(found - right) <= room))):
        raise ConformanceError(f"{fault} ({found[wrong[0]]:.6g}, not {right[wrong[0]]:.6g})")


def expect_array(values: object, shape: tuple[int, ...], what: str) -> Floats:
    expect(isinstance(values, np.ndarray), f"{what} must return an array")
    array = np.asarray(values, np.float64)
    expect(array.shape == shape, f"{what} has the shape {array.shape}, not {shape}")
    expect(np.isfinite(array).all(), f"{what} returns NaN or infinity")
    return array


def pickled(value: Value, what: str) -> Value:
    """The copy that a cluster's worker would get."""
    try:
        copy: Value = pickle.loads(pickle.dumps(value))
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        remedy = "define classes and functions at the top of a module"
        raise ConformanceError(f"{what} must pickle for workers ({error}); {remedy}") from None
    return copy


def repeatable_draws(
    draw: Callable[[np.random.Generator], object], shape: tuple[int, ...], what: str
) -> Floats:
    """What `draw` returns, if its generator alone decides that."""
    first, second = (expect_array(draw(np.random.default_rng(1)), shape, what).copy() for _ in "12")
    fault = f"{what} differs between two calls on the same generator; draw only from `rng`"
    expect(np.array_equal(first, second), fault)
    return first
