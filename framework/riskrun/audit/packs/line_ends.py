"""Undoes what git's `core.autocrlf` does to a text, which is to make all its line ends alike."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, cycle, groupby, repeat

_LF, _CRLF = b"\n", b"\r\n"


def with_lf(content: bytes) -> bytes:
    return content.replace(_CRLF, _LF)


def mixed_runs(content: bytes) -> list[int]:
    """How many lines in turn end in LF, in CRLF, in LF and so on. Empty if all end alike."""
    if not (_is_text(content) and 0 < content.count(_CRLF) < content.count(_LF)):
        return []
    ends = re.findall(rb"\r?\n", content)
    runs = [len(list(run)) for _, run in groupby(ends)]
    return runs if ends[0] == _LF else [0, *runs]


def originals(content: bytes, runs: Sequence[int]) -> Iterator[bytes]:
    """What the text may have been before git converted it. Only a hash tells which it was."""
    if not _is_text(content):
        return
    yield (text := with_lf(content))
    yield text.replace(_LF, _CRLF)
    if runs and min(runs) >= 0 and sum(runs) == text.count(_LF):
        ends = chain.from_iterable(map(repeat, cycle((_LF, _CRLF)), runs))
        yield re.sub(_LF, lambda _: next(ends), text)


def _is_text(content: bytes) -> bool:
    return b"\0" not in content
