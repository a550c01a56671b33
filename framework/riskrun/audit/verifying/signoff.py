"""Verifies many packs, zipped ones too. One that cannot be verified does not stop the rest."""

import gc
import io
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from rich.console import Console

from riskrun.audit.packs.holders import opened_archive
from riskrun.audit.packs.stored import StoredPack
from riskrun.audit.verifying.outcome import Verification
from riskrun.audit.verifying.signoff_text import finding_lines, print_many, print_one
from riskrun.core.errors import InputError
from riskrun.render.terminal import console


@dataclass(frozen=True, repr=False)
class SignOff:
    """What `riskrun.verify` returns. It shows as the command prints it."""

    _found: Sequence[Verification]
    unchecked: Sequence[str] = ()
    """The files of an archive that belong to no pack."""

    @property
    def passes(self) -> bool:
        """Whether every pack is identical or equal to rounding."""
        return all(found.passes for found in self._found)

    @property
    def packs(self) -> list[dict[str, Any]]:
        return [_row(found) for found in self._found]

    def to_dict(self) -> dict[str, Any]:
        """What `riskrun verify --json` prints."""
        return {"packs": self.packs, "unchecked": list(self.unchecked)}

    def _print(self, out: Console) -> None:
        if len(self._found) == 1:
            print_one(out, self._found[0], self.unchecked)
        else:
            print_many(out, self._found, self.unchecked)

    def __bool__(self) -> bool:
        return self.passes

    def __repr__(self) -> str:
        self._print(console(buffer := io.StringIO()))
        return buffer.getvalue()


def sign_off(paths: Sequence[Path], verify: Callable[[StoredPack], Verification]) -> SignOff:
    """A lone pack that cannot be verified raises its error."""
    unchecked: list[str] = []
    found = []
    for one in chain.from_iterable(_at(path, verify, unchecked) for path in paths):
        found.append(one)
        gc.collect()  # A replay's arrays hang in cycles, and would pile up.
    if len(found) == 1 and found[0].error:
        raise found[0].error
    return SignOff(found, unchecked)


def _at(
    path: Path, verify: Callable[[StoredPack], Verification], unchecked: list[str]
) -> Iterator[Verification]:
    def tried(where: Path, opened: Callable[[], StoredPack]) -> Verification:
        try:
            return verify(opened())
        except Exception as error:  # A plugin's fault on one night says nothing of the others.
            return Verification(where, error=error)

    if not os.path.isfile(path):
        yield tried(path, partial(StoredPack, path))
        return
    try:
        with opened_archive(path) as archive:
            unchecked += [str(path / name) for name in archive.strays()]
            for folder in archive.folders:
                yield tried(path / folder, partial(StoredPack.in_archive, archive, folder))
    except InputError as error:
        yield Verification(path, error=error)


def _row(found: Verification) -> dict[str, Any]:
    return {
        "path": str(found.path),
        "verdict": found.verdict_text,
        **{key: found.about.get(key) for key in ("as_of", "model_digest", "control_digest")},
        "overrides": found.about.get("overrides"),
        "signer": found.signer,
        "stamp": found.stamp,
        "pack_digest": found.digest,
        "findings": finding_lines(found),
        "notes": [*(f"Only the replay has {what}." for what in found.additions), *found.remarks],
    }
