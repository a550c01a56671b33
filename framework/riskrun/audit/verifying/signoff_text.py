"""What `verify` prints: all that it found of one pack, or a line for each of many."""

from collections import Counter
from collections.abc import Sequence

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from riskrun.audit.integrity.findings import move_text, print_lines, value_text
from riskrun.audit.packs.stamp import stamp_text
from riskrun.audit.verifying.outcome import Verification
from riskrun.core.errors import InputError, listing
from riskrun.render.text import printable

_UNCHECKED = "In an archive but in no pack, and so not checked"
_SHORT_DIGEST = slice(len("sha256:"), len("sha256:") + 12)


def print_one(out: Console, found: Verification, unchecked: Sequence[str]) -> None:
    remark = ", as expected" if found.digest in found.expected.digests else ""
    out.print(Text(f"Pack {found.digest or 'without a manifest'}{remark}"), soft_wrap=True)
    print_lines(out, "Run", _facts(found))
    files = _file_lines(found)
    print_lines(out, "Files", files or ["All match the manifest and the record."], len(files) + 1)
    print_lines(out, "Findings", [*found.unmet, *found.differences])
    if found.compared is not None:
        moves = _move_lines(found)
        counts = [f"{found.compared:,} compared with a replay: {found.of_figures}."]
        if rounded := len(found.moves) - len(moves):
            counts.append(f"{rounded:,} moved only by rounding.")
        print_lines(out, "Figures", [*counts, *moves], 22)
        changes = [f"{key}: {was} -> {now or 'none'}" for key, was, now in found.environment]
        print_lines(out, "Environment", changes or ["The same as the run's."])
    faults = [f"In the pack's release, {each.fault}." for each in found.corrections]
    print_lines(out, "Corrections that can explain a difference, but do not vouch for it", faults)
    print_lines(out, "Only in the replay, as other code may have added them", found.additions)
    print_lines(out, "Notes", found.remarks)
    print_lines(out, _UNCHECKED, unchecked)
    _print_verdict(out, found.verdict_text, found.passes)


def print_many(out: Console, packs: Sequence[Verification], unchecked: Sequence[str]) -> None:
    grid = [["Pack", "Verdict", "As of", "Model", "Control", "Signer", "Remarks"]]
    grid += [[printable(cell) for cell in _cells(found)] for found in packs]
    widths = [max(map(cell_len, column)) for column in zip(*grid, strict=True)]
    styles = ["bold", *("" if found.passes else "red" for found in packs)]
    for cells, style in zip(grid, styles, strict=True):
        padded = (c + " " * (width - cell_len(c)) for c, width in zip(cells, widths, strict=True))
        out.print(Text("  ".join(padded).rstrip(), style), soft_wrap=True)
    print_lines(out, _UNCHECKED, unchecked)
    counts = Counter(found.verdict_text for found in sorted(packs, key=lambda one: -one.verdict))
    tally = ", ".join(f"{count:,} {verdict}" for verdict, count in counts.items())
    _print_verdict(out, f"{tally}, of {len(packs):,} packs", all(one.passes for one in packs))


def finding_lines(found: Verification) -> list[str]:
    """Why the pack does not pass."""
    if isinstance(found.error, InputError):
        return [str(problem) for problem in found.error.problems]
    if found.error:
        return [f"Its replay failed ({type(found.error).__name__}: {found.error})."]
    return [*_file_lines(found), *found.unmet, *found.differences, *_move_lines(found)]


def _cells(found: Verification) -> list[str]:
    about, findings = found.about, finding_lines(found)
    remarks = [value_text(finding) for finding in findings[:1]]
    if len(findings) > 1:
        remarks.append(f"{len(findings) - 1:,} more: verify it alone")
    remarks += _overrides(found)
    if found.stamp and found.stamp.get("modified"):
        remarks.append("the scenario differs from its commit")
    if found.additions:
        remarks.append(value_text(f"only the replay has {listing(found.additions, 2)}"))
    return [
        str(found.path),
        found.verdict_text,
        about.get("as_of") or "-",
        *(about.get(key, "")[_SHORT_DIGEST] or "-" for key in ("model_digest", "control_digest")),
        found.signer or "-",
        "; ".join(remark.removesuffix(".") for remark in remarks),
    ]


def _facts(found: Verification) -> list[str]:
    def digest(key: str) -> str | None:
        text = found.about.get(key)
        return f"{text}, as expected" if text in found.expected.models else text

    facts = {
        "As of": found.about.get("as_of"),
        "Model digest": digest("model_digest"),
        "Control digest": digest("control_digest"),
        "Run with": ", ".join(_overrides(found)),
        "Stamped": found.stamp and stamp_text(found.stamp),
        "Signed by": found.signer,
    }
    return [f"{label} {fact}" for label, fact in facts.items() if fact]


def _overrides(found: Verification) -> list[str]:
    overrides = found.about.get("overrides", {}).items()
    return [f"--set {key}={value_text(value)}" for key, value in overrides]


def _file_lines(found: Verification) -> list[str]:
    return [f"{name} {fault}" for name, fault in found.files]


def _move_lines(found: Verification) -> list[str]:
    """The worst first, and none of mere rounding."""
    worst = sorted((one for one in found.moves if not one[2].passes), key=lambda one: -one[2])
    return [f"{table}, {move_text(move)}: {verdict}" for table, move, verdict in worst]


def _print_verdict(out: Console, words: str, passes: bool) -> None:
    out.print()
    out.print(Text(f"Verdict: {words}", "bold green" if passes else "bold red"), soft_wrap=True)
