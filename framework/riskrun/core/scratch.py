"""A file that is needed only for a moment."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from riskrun.core.errors import InputError


@contextmanager
def scratch_file(name: str, content: bytes) -> Iterator[Path]:
    """A file with this content, for what reads only from a path."""
    with ExitStack() as removing:
        try:
            file = Path(removing.enter_context(TemporaryDirectory(prefix="riskrun-")), name)
            file.write_bytes(content)
        except OSError as error:
            raise InputError(
                f"cannot write a temporary file ({error.strerror}); make room, or set TMPDIR to "
                "a folder that has some"
            ) from None
        yield file
