"""Standard streams that outlast their reader, so that a command ends with its own status."""

import errno
import io
import os
import sys
from typing import Any

from riskrun.core.errors import InputError

_READER_LEFT = (errno.EPIPE, errno.EINVAL)  # Windows gives the second.


class Outlet(io.FileIO):
    """Drops all that follows its first failed write."""

    failure: OSError | None = None

    def write(self, data: Any, /) -> int:
        if self.failure is None:
            try:
                return super().write(data)
            except OSError as error:
                self.failure = error
        return len(data)


def open_streams() -> None:
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # The caller closed it, as by `2>&-`.
            setattr(sys, name, os.fdopen(os.open(os.devnull, os.O_WRONLY), "w", closefd=False))
        stream = getattr(sys, name)
        if not isinstance(stream, io.TextIOWrapper):
            continue
        if not stream.isatty():
            buffer = io.BufferedWriter(Outlet(stream.fileno(), "w", closefd=False))
            stream = io.TextIOWrapper(buffer, stream.encoding, line_buffering=name == "stderr")
            setattr(sys, name, stream)
        stream.reconfigure(errors="backslashreplace")


def flush_output() -> None:
    """Raises if output was lost that somebody wanted, as on a full disk."""
    if not isinstance(sys.stdout, io.TextIOWrapper):
        return
    sys.stdout.flush()
    outlet = getattr(sys.stdout.buffer, "raw", None)
    if isinstance(outlet, Outlet) and outlet.failure and outlet.failure.errno not in _READER_LEFT:
        reason = outlet.failure.strerror
        raise InputError(f"cannot write the output ({reason}); make room, or send it elsewhere")
