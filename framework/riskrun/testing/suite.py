"""What every component must do, and the way to the suite of its kind."""

import pickle
import random
from collections.abc import Callable, Mapping
from typing import Any, Literal, get_args, get_origin

import numpy as np

from riskrun.core.component import Component
from riskrun.core.errors import InputError, PluginError
from riskrun.testing import distributions, losses, market, positions, runs
from riskrun.testing.expectations import ConformanceError, expect, pickled
from riskrun.testing.setting import Setting

_SUITES: dict[str, Callable[[Any, Setting], None]] = {
    "covariance": market.check_covariance,
    "decomposition": market.check_decomposition,
    "dependence": losses.check_dependence,
    "events": losses.check_events,
    "factor": market.check_factor_group,
    "frequency": distributions.check_frequency,
    "innovation": distributions.check_innovation,
    "loss_process": losses.check_loss_process,
    "method": runs.check_method,
    "position": positions.check_position,
    "process": market.check_process,
    "report": runs.check_report,
    "sampler": runs.check_sampler,
    "severity": distributions.check_severity,
    "table": runs.check_table,
}


def check_component(instance: Component, scenario: Mapping[str, Any] | None = None) -> None:
    """Raise `ConformanceError` unless the component keeps the contract of its kind.

    Where it needs a run, it gets one on synthetic data: the prices `A` and `B`, the currency `USD`
    and the books `shares` and `treasury`. `scenario` holds top-level keys to use instead.
    """
    if not isinstance(instance, Component) or getattr(instance, "kind", None) not in _SUITES:
        raise TypeError(f"{instance!r} is no component; give an instance of a contract's subclass")
    name, state = f"the {instance.kind.replace('_', ' ')} '{instance.type}'", _global_state()
    fault: Exception | None = None
    try:
        _check_declaration(instance)
        _SUITES[instance.kind](instance, Setting(scenario or {}))
    except (ConformanceError, PluginError, InputError) as error:
        fault = error
    if _global_state() != state:
        message = f"{name} uses the global random state, so no run can be replayed; use `rng`"
        raise ConformanceError(message) from fault
    if isinstance(fault, InputError):
        remedy = "if it needs other data, give those keys as `scenario`"
        raise ConformanceError(f"{name} refuses the suite's run ({fault}); {remedy}") from fault
    if fault:
        raise ConformanceError(f"{name}: {fault}") from fault


def _global_state() -> bytes:
    return pickle.dumps([random.getstate(), np.random.get_state()])  # noqa: NPY002


def _check_declaration(instance: Component) -> None:
    declared = type(instance).model_fields["type"]
    is_literal = get_origin(declared.annotation) is Literal
    expect(
        is_literal and get_args(declared.annotation) == (declared.default,),
        'it needs a field `type: Literal["name"] = "name"`',
    )
    expect(type(instance).__doc__, "it needs a docstring, which is its help")
    copy = pickled(instance, "it")
    expect(copy.model_dump() == instance.model_dump(), "its keys change when it is pickled")
