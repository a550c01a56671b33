"""Tells what file managers, spreadsheets and git leave in a folder from what was planted there."""

import re
from collections.abc import Callable
from itertools import pairwise

_UNREAD_NAME = re.compile(
    r"\.DS_Store|(eh)?thumbs\.db|desktop\.ini|\.git(attributes|ignore)|\.~lock\..+#"
    r"|.+[:\uf03a]Zone\.Identifier",
    re.IGNORECASE,
)
"""Nobody opens these to read figures."""
_GIT_NAME = re.compile(r"[^.]+(\.(\d+|sample|pack|idx|rev|bitmap|graph|mtimes))*")
"""Of a file in a clone's `.git`. The ending of a document is not among them."""
_APPLE_DOUBLE = b"\x00\x05\x16\x07"
_LONGEST_LOCK = 512
"""Excel's lock file holds its owner's name in 165 bytes. No workbook is as small as this."""
_SEARCHED_BYTES = 65_536
_ROW = re.compile(r"[^=,;\t\0\ufffd]*[,;\t][^=\0\ufffd]*")


def is_clutter(path: str, read: Callable[[], bytes]) -> bool:
    """A name is not enough: `._results.csv` and `~$report.xlsx` open as any table would."""
    *folders, name = path.split("/")
    if ".git" in folders and _GIT_NAME.fullmatch(name):
        return True
    if _UNREAD_NAME.fullmatch(name):
        return not _holds_rows(read())
    if not name.startswith(("._", "~$")):
        return False
    content = read()
    if content.startswith(_APPLE_DOUBLE):
        return name.startswith("._") and not _holds_rows(content)
    text = content.replace(b"\0", b"")
    return len(text) <= _LONGEST_LOCK and not re.search(rb"(?s)[\r\n].*\d|<\w|\d[,;.]\d", text)


def _holds_rows(content: bytes) -> bool:
    """Whether a line of cells is followed by another, with a figure."""
    lines = content[:_SEARCHED_BYTES].decode(errors="replace").split("\n")
    return any(
        _ROW.fullmatch(first.rpartition("\0")[2]) and _ROW.fullmatch(row) and re.search(r"\d", row)
        for first, row in pairwise(lines)
    )
