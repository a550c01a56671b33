"""Many contracts held as one array per term."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from riskrun import Flags, Indices

NONE = -1
"""The index of no factor, or of no curve."""


@dataclass(frozen=True)
class Columns:
    """Every field of a subclass is an array with one entry per contract."""

    @classmethod
    def of(cls, rows: Sequence[Mapping[str, Any]]) -> Self:
        """From each contract's terms by name. None becomes `NONE`."""
        columns = ([row[field.name] for row in rows] for field in fields(cls))
        return cls(*(np.array([NONE if x is None else x for x in column]) for column in columns))

    @classmethod
    def joined(cls, *parts: Self) -> Self:
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def take(self, rows: Indices | Flags) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))
