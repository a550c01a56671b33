"""Many contracts held as one array per term."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from riskrun import Flags, Indices


@dataclass(frozen=True)
class Columns:
    """Every field of a subclass is an array with one entry per contract."""

    @classmethod
    def of(cls, rows: Sequence[dict[str, Any]]) -> Self:
        return cls(**{f.name: np.array([row[f.name] for row in rows]) for f in fields(cls)})

    @classmethod
    def joined(cls, *parts: Self) -> Self:
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def take(self, rows: Indices | Flags) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))
