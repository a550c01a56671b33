"""A pack's signature: OpenSSH's, on the manifest, so that it can be checked without riskrun."""

import os
import re
from functools import partial
from pathlib import Path

from riskrun.core import programs
from riskrun.core.errors import InputError
from riskrun.core.files import Files
from riskrun.core.scratch import scratch_file

_PROGRAM, _NAMESPACE = "ssh-keygen", ("-n", "riskrun")
_SIGNER = re.compile(rb"\S\s+(ssh|ecdsa|sk|webauthn|rsa)-\S+\s+AAAA")


class BadSignature(Exception):
    """Says why no allowed signer vouches for a manifest."""


def check_key(key: str | os.PathLike[str]) -> None:
    """Refuse a key that cannot sign, before any work is spent on the pack."""
    signed(b"A trial of the key, and no manifest.\n", key)


def signed(manifest: bytes, key: str | os.PathLike[str]) -> bytes:
    programs.require(_PROGRAM, "`--sign`")
    file = _file(key, "name an SSH key, such as one from `ssh-keygen -t ed25519`")
    done = programs.call(
        _PROGRAM, "-Y", "sign", *_NAMESPACE, "-f", file, purpose="`--sign`", given=manifest
    )
    if done.returncode:
        raise InputError(
            f"cannot sign with {key} ({programs.complaint(done)}); name a private key that only "
            "you can read, or the public key of one that ssh-agent holds"
        )
    return done.stdout


def checked_signers(signers: str | os.PathLike[str]) -> Path:
    programs.require(_PROGRAM, "`--signers`")
    remedy = "name a file in UTF-8, with a line `NAME ssh-ed25519 AAAA…` for each signer"
    file = _file(signers, remedy)
    # ssh-keygen fails alike on a bad file and an unknown signer, and would blame each pack.
    lines = [line.strip() for line in Files(Path()).read(str(file)).splitlines()]
    entries = [line for line in lines if line and not line.startswith(b"#")]
    if entries and not any(map(_SIGNER.search, entries)):
        raise InputError(f"{signers} is not a file of allowed signers; {remedy}")
    return file


def signer_of(manifest: bytes, signature: bytes, signers: Path) -> str:
    """The name under which the file of allowed signers has the key that signed this manifest."""
    with scratch_file("signature", signature) as file:
        keygen = partial(
            programs.call,
            _PROGRAM,
            "-s",
            file,
            "-f",
            signers,
            purpose="`--signers`",
            given=manifest,
        )
        found = keygen("-Y", "find-principals")
        if found.returncode:
            raise BadSignature(f"is by none of the allowed signers ({_first_words(found.stderr)})")
        for name in found.stdout.decode(errors="replace").splitlines():
            if not (done := keygen("-Y", "verify", *_NAMESPACE, "-I", name)).returncode:
                return name.removeprefix("\ufeff")
        raise BadSignature(f"does not hold for this manifest ({_first_words(done.stderr)})")


def _first_words(said: bytes) -> str:
    """ssh-keygen gives the cause first, such as a bad line among the signers, and then fails."""
    return said.decode(errors="replace").strip().partition("\n")[0].strip().rstrip(".")


def _file(path: str | os.PathLike[str], remedy: str) -> Path:
    """Absolute, so that no name can pass for an option."""
    if not os.path.isfile(file := os.path.expanduser(path)):
        raise InputError(f"there is no file {path}; {remedy}")
    return Path(file).absolute()
