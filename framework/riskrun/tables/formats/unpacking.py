"""The guards around a library that unpacks a file: against its size, and against damage."""

from collections.abc import Iterator
from contextlib import contextmanager

from riskrun.core import limits
from riskrun.core.errors import InputError


def refuse_past_limit(size: int, file: str) -> None:
    if size > limits.TABLE_BYTES:
        raise InputError(f"{file} unpacks to over the limit of 1 GB for a table; cut it down")


@contextmanager
def unpacking(file: str) -> Iterator[None]:
    """Turn whatever a library makes of a damaged file into an input error."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # A panic in Rust is no Exception.
        reason = str(error).partition("\n")[0][:120] or type(error).__name__
        raise InputError(
            f"{file} is damaged or locked by a password ({reason}); save it again"
        ) from None
