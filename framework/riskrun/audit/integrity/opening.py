"""Opens one pack, from a folder or a zip file, and says whether it is sound without a replay."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from riskrun.audit.integrity.agreement import disagreements
from riskrun.audit.packs.holders import opened_archive
from riskrun.audit.packs.layout import RESULT_COLUMNS
from riskrun.audit.packs.stored import StoredPack
from riskrun.core.errors import InputError, listing
from riskrun.render.flat import header_of


@contextmanager
def opened_pack(path: Path) -> Iterator[StoredPack]:
    if os.path.isdir(path):
        yield StoredPack(path)
        return
    with opened_archive(path) as archive:
        first, *others = archive.folders
        if others:
            fault = f"{path} holds several packs ({listing(archive.folders, 3)})"
            raise InputError(f"{fault}; unzip it, and name one")
        yield StoredPack(path, archive.entries(first))


def refuse_unsound(pack: StoredPack) -> None:
    if fault := next(faults_of(pack), None):
        raise InputError(fault.removesuffix("."))


def faults_of(pack: StoredPack) -> Iterator[str]:
    if faults := pack.against_manifest():
        yield f"{pack.folder} does not match its manifest ({listing(faults)}); verify it."
    elif files := dict(disagreements(pack)):
        yield f"{pack.folder} does not agree with its own record ({listing(files)}); verify it."
    elif lacked := [c for c in RESULT_COLUMNS if c not in header_of(pack.record.results)]:
        yield f"{pack.folder} lacks {listing(lacked)} in its results; verify it."
