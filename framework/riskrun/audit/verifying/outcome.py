"""What is expected of a pack, and what `verify` found of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from riskrun.audit.integrity.agreement import Fault
from riskrun.audit.integrity.figures import Move
from riskrun.audit.migrations import Correction
from riskrun.audit.verifying.grading import Verdict


@dataclass(frozen=True)
class Expected:
    """What the auditor knows from elsewhere than the pack."""

    digests: Sequence[str] = ()
    """Those that the runs printed. A pack needs one of them."""
    models: Sequence[str] = ()
    """The approved digests, of either kind. A pack needs one of them."""
    signers: Path | None = None


@dataclass
class Verification:
    """All that `verify` found of one pack."""

    path: Path
    digest: str | None = None
    expected: Expected = field(default_factory=Expected)
    error: Exception | None = None
    """Why nothing can be said of the pack."""
    about: Mapping[str, Any] = field(default_factory=dict)
    """The record's `scenario` as the replay gives it, and never as the pack claims it."""
    signer: str | None = None
    stamp: Mapping[str, Any] | None = None
    files: list[Fault] = field(default_factory=list)
    is_resaved: bool = False
    """Whether the workbook has other bytes than were sealed, but the record's cells."""
    differences: list[str] = field(default_factory=list)
    """What differs from the replay, other than a figure."""
    unmet: list[str] = field(default_factory=list)
    """What differs from what was expected."""
    moves: list[tuple[str, Move, Verdict]] = field(default_factory=list)
    additions: list[str] = field(default_factory=list)
    """What the replay gives and the pack lacks, where other code may have added it."""
    environment: list[tuple[str, Any, Any]] = field(default_factory=list)
    corrections: list[Correction] = field(default_factory=list)
    """The faults of the pack's release that can explain its differences. They excuse none."""
    remarks: list[str] = field(default_factory=list)
    compared: int | None = None
    """How many figures were compared, or None if there was no replay."""

    @property
    def of_figures(self) -> Verdict:
        return max((verdict for *_, verdict in self.moves), default=Verdict.IDENTICAL)

    @property
    def verdict(self) -> Verdict:
        is_faulty = self.error or self.files or self.differences or self.unmet
        return Verdict.DIFFERENT if is_faulty else self.of_figures

    @property
    def passes(self) -> bool:
        return self.verdict.passes

    @property
    def verdict_text(self) -> str:
        return "not verified" if self.error else str(self.verdict)
