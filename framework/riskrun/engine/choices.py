"""The choices that a run makes by itself, such as `auto`'s sampler, which a replay puts back."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Choices:
    """Each goes by its occasion and never by its turn, which threads or a release could change."""

    recorded: Mapping[str, str] = field(default_factory=dict)
    """Those of the run that is replayed."""
    overruled: set[str] = field(default_factory=set)
    """The occasions on which this run would have chosen otherwise."""
    _made: set[tuple[str, str]] = field(default_factory=set)

    def settle(self, occasion: str, proposed: str) -> str:
        choice = self.recorded.get(occasion, proposed)
        if choice != proposed:
            self.overruled.add(occasion)
        self._made.add((occasion, choice))
        return choice

    @property
    def made(self) -> dict[str, str]:
        """Without any occasion that had two answers, since a replay could not tell them apart."""
        last = dict(sorted(self._made))
        unclear = {occasion for occasion, choice in self._made if choice != last[occasion]}
        return {occasion: choice for occasion, choice in last.items() if occasion not in unclear}
