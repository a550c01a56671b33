"""Holds a pack to what the auditor knows from elsewhere: its digest, its signer and its model."""

from collections.abc import Mapping
from typing import Any

from riskrun.audit.packs import layout
from riskrun.audit.packs.signature import BadSignature, signer_of
from riskrun.audit.packs.stored import StoredPack
from riskrun.audit.verifying.outcome import Verification
from riskrun.core.errors import listing

_APPROVAL_DIGESTS = ("model_digest", "control_digest")


def check_seal(pack: StoredPack, found: Verification) -> None:
    expected, signature = found.expected, pack.read(layout.SIGNATURE)
    if expected.digests and pack.digest not in expected.digests:
        found.unmet.append(f"The pack's digest is not the expected {listing(expected.digests, 1)}.")
    if expected.signers is None:
        if signature is not None:
            found.remarks.append("Its signature was not checked; give `--signers`.")
    elif signature is None:
        found.unmet.append("The pack is not signed.")
    else:
        try:
            found.signer = signer_of(pack.read(layout.MANIFEST) or b"", signature, expected.signers)
        except BadSignature as fault:
            found.unmet.append(f"The signature {fault}.")


def check_model(replayed: Mapping[str, Any], found: Verification) -> None:
    """`found.about` takes the pack's word for its plugins' source, and `replayed` does not."""
    if not (models := set(found.expected.models)):
        return
    claimed = models & {found.about[key] for key in _APPROVAL_DIGESTS}
    if not claimed:
        found.unmet.append("The model is not the expected one, by either of its digests.")
    elif claimed.isdisjoint(replayed[key] for key in _APPROVAL_DIGESTS):
        found.unmet.append(
            "The control digest cannot be confirmed, as a plugin here has other source code than "
            "the pack records; install the approved one."
        )
