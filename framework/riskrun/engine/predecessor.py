"""What the runner needs of an earlier run that it is to be set beside."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

from riskrun.engine.session import Session
from riskrun.record.headline import Headline
from riskrun.record.sections import Section
from riskrun.scenario.loader import Loaded

_Rows: TypeAlias = Sequence[Mapping[str, Any]]


@dataclass(frozen=True)
class Change:
    """From the earlier run to this one."""

    earlier_results: _Rows
    sections: Sequence[Section | Headline]
    warnings: Sequence[Mapping[str, str]]


class Predecessor(Protocol):
    def followed_by(self, loaded: Loaded, session: Session) -> Callable[[_Rows], Change]:
        """Refuse a run that cannot follow it. What it returns takes that run's results."""
