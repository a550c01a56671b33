"""Compiles the C in this folder. The build calls it, and so can you, after an edit:

    python plugins/riskrun_builtin/kernels/compiler.py [further flags for the compiler]

It imports only the standard library, since the build has nothing else.
"""

import hashlib
import os
import platform
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

FOLDER = Path(__file__).parent

# The compiler may neither reorder arithmetic nor fuse it unasked, so that every build gives the
# same digits. It may only assume that nothing reads errno or traps on a floating-point flag.
_FLAGS = "-std=c11 -O3 -shared -fPIC -ffp-contract=off -fno-math-errno -fno-trapping-math"
_X86 = {"avx512": "-mavx512f -mfma -mprefer-vector-width=512", "avx2": "-mavx2 -mfma"}
_VARIANTS = _X86 if platform.machine().lower() in ("x86_64", "amd64") else {"portable": ""}
"""A library for each instruction set, the widest first."""


def sources() -> list[Path]:
    return sorted(FOLDER.glob("*.[ch]"))


def library_names() -> dict[str, str]:
    """Each variant's file. A name holds a hash of its source, so a stale one is never found."""
    parts = (hashlib.sha256(file.read_bytes()).digest() for file in sources())
    hashed = hashlib.sha256(b"".join(parts) + repr((_FLAGS, _VARIANTS)).encode())
    return {name: f"compiled-{name}-{hashed.hexdigest()[:16]}.so" for name in _VARIANTS}


def compile_into(folder: Path, flags: Sequence[str] = ()) -> list[Path]:
    """The libraries, which replace any older ones. It raises `OSError` if there is no compiler, and
    `CalledProcessError` if that fails."""
    compiler = shlex.split(os.environ.get("CC") or "cc")
    files = [str(file) for file in sources() if file.suffix == ".c"]
    names = library_names()
    with tempfile.TemporaryDirectory(dir=folder, prefix="compiled-") as scratch:
        for variant, name in names.items():
            options = [*_FLAGS.split(), *_VARIANTS[variant].split(), *flags]
            subprocess.run(
                [*compiler, *options, *files, "-lm", "-o", f"{scratch}/{name}"], check=True
            )
        for older in folder.glob("compiled-*.so"):
            older.unlink()
        # Moved in whole, so that no run finds half a file.
        return [Path(scratch, name).replace(folder / name) for name in names.values()]


if __name__ == "__main__":
    print(*compile_into(FOLDER, sys.argv[1:]), sep="\n")
