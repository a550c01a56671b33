"""Field types that many components share."""

import posixpath
import re
from dataclasses import dataclass
from os import PathLike, fspath
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, GetCoreSchemaHandler, PositiveInt, ValidationInfo
from pydantic_core import CoreSchema, core_schema

from riskrun.core import limits
from riskrun.core.component import Loading, invalid
from riskrun.core.plausible import Plausible


@dataclass(frozen=True)
class Inherited:
    """Marks a field that takes a top-level key's value when it is left out."""

    key: str


@dataclass(frozen=True)
class NotModel:
    """Marks a field that changes from night to night, and so is no part of `model_digest`."""


@dataclass(frozen=True)
class Nightly:
    """Marks a field whose tables or files are new each night, as a history is.

    `model_digest` and `control_digest` leave out their paths and their content.
    """


@dataclass(frozen=True)
class ChoosesModel:
    """Marks a report's key that is part of the model, and so of format 2's `model_digest`."""


class DataPath(str):
    """A data file's path. After validation it starts from the main scenario's folder.

    The digest holds the file's hash in its place. From Python it may be a table in memory.
    """

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.with_info_plain_validator_function(
            cls._validate,
            json_schema_input_schema=core_schema.str_schema(),
            serialization=core_schema.to_string_ser_schema(when_used="always"),
        )

    @classmethod
    def _validate(cls, value: Any, info: ValidationInfo) -> "DataPath":
        if isinstance(value, PathLike):
            value = fspath(value)
        if isinstance(value, str) and value:
            return cls(posixpath.join(getattr(value, "folder", ""), value))
        from riskrun.core.memory_tables import as_csv, is_table

        if is_table(value) and isinstance(info.context, Loading):
            return cls(info.context.files.supply(as_csv(value), lambda: as_csv(value, True)))
        raise invalid("this is not a path; write the file's name")


def _check_confidence(level: float) -> float:
    if 1 < level < 100:
        raise invalid(f"a confidence is a fraction, not a percentage; write {level / 100:.10g}")
    if not 0 < level < 1:
        raise invalid(f"a confidence of {level:g} is not between 0 and 1; write one like 0.99")
    return level


def _check_currency(code: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]{1,9}", code.strip()):
        raise invalid(f"'{code}' is not a currency code; write one like EUR")
    if code.strip() in ("GBp", "ZAc"):
        raise invalid(
            f"{code.strip()} means hundredths of a currency; write the currency's own code, and "
            "divide the amounts by 100 or give the prices `scale: 0.01`"
        )
    return code.strip().upper()


def _check_paths(paths: int) -> int:
    if paths > limits.MAX_PATHS:
        raise invalid(f"{paths:,} is over the limit of 1e9 paths; ask for fewer")
    return paths


def _check_horizon(horizon: int | float | str) -> int | float | str:
    years = re.fullmatch(r"(\d{1,4}(\.\d+)?)y", horizon) if isinstance(horizon, str) else None
    length = float(years[1]) if years else horizon
    if isinstance(length, str) or not 0 < length <= 1e7:
        raise invalid(f"'{horizon}' is not a horizon; write a number of periods like 10, or 1y")
    return int(horizon) if isinstance(horizon, float) and horizon.is_integer() else horizon


Confidence = Annotated[
    float,
    AfterValidator(_check_confidence),
    Plausible("that is a loss which most periods exceed; for the tail, write {complement}", 0.5),
]
Currency = Annotated[str, AfterValidator(_check_currency)]
OwnCurrency = Annotated[Currency | None, Inherited("currency")]
"""A currency that is the scenario's own if it is left out."""
PathCount = Annotated[int, Field(ge=2), AfterValidator(_check_paths)]
Horizon = Annotated[int | float | str, AfterValidator(_check_horizon)]
"""Periods, or years as in `1y`. `Scenario.periods` gives it in periods."""

WindowLength = PositiveInt | Literal["all"]
Window = Annotated[
    WindowLength | None,
    Inherited("window"),
    Field(description="How many recent changes to use, or `all`. Default: the scenario's."),
]
