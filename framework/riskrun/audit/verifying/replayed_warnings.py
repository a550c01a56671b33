"""Compares a pack's warnings with a replay's, whichever system spelt the paths in them."""

import ntpath
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

from riskrun.audit.integrity.findings import warning_text
from riskrun.core.files import IN_MEMORY, Files

Warnings: TypeAlias = Sequence[Mapping[str, str]]
_OF_THE_MACHINE = "plugin_failed"


def lacking(warnings: Warnings, others: Warnings, files: Files) -> list[str]:
    """Those of the `warnings` that the `others` lack, in words."""
    # Only Windows sees a drive in `D:/prices.csv`, or a step up in `..\prices.csv`.
    on_windows = {
        _slashed(files.shown(path)): _slashed(ntpath.normpath(ntpath.join(files.folder, path)))
        for path in (*files.inputs, *files.scenarios)
        if not IN_MEMORY.fullmatch(path)
    }
    respelt = {here: there for here, there in on_windows.items() if here != there}

    def portable(text: str) -> str:
        text = _slashed(text)
        for here, there in respelt.items():
            text = text.replace(here, there)
        return text

    unmatched, lacked = Counter(map(portable, _in_words(others))), []
    for text in _in_words(warnings):
        unmatched[portable(text)] -= 1
        if unmatched[portable(text)] < 0:
            lacked.append(text)
    return lacked


def _slashed(text: str) -> str:
    return text.replace("\\", "/")


def _in_words(warnings: Warnings) -> Iterable[str]:
    return [warning_text(warning) for warning in warnings if warning.get("code") != _OF_THE_MACHINE]
