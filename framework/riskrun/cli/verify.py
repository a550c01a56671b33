"""`riskrun verify DIR`."""

import re
import sys
from contextlib import closing
from functools import partial
from pathlib import Path

import click
from rich.text import Text

from riskrun.api import start_workers
from riskrun.audit.findings import move_text, print_lines
from riskrun.audit.verification import Verification, verify
from riskrun.cli.failures import DIFFERENT
from riskrun.cli.options import scheduler_option, workers_option
from riskrun.cli.progress import ProgressBar
from riskrun.core.errors import InputError
from riskrun.render.terminal import console


def _digest(ctx: click.Context, option: click.Parameter, text: str | None) -> str | None:
    if text is None:
        return None
    if not (found := re.fullmatch(r"(?:sha256:)?([0-9a-f]{64})", text.strip().lower())):
        raise InputError(f"'{text}' is not a pack's digest; give sha256: and all 64 digits")
    return f"sha256:{found[1]}"


@click.command("verify")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option("--digest", callback=_digest, help="The pack's digest, as the run printed it.")
@workers_option
@scheduler_option
def command(folder: Path, digest: str | None, workers: int | None, scheduler: str | None) -> None:
    """Check an audit pack's files, replay its run, and compare every figure.

    Exits with 0 if they are identical or equal to rounding, and otherwise with 4.
    """
    with closing(ProgressBar()) as progress:
        start = partial(start_workers, workers, scheduler)
        found = verify(folder, digest, workers=start, progress=progress)
    _print(found, is_expected=digest is not None and digest == found.digest)
    if not found.verdict.passes:
        sys.exit(DIFFERENT)


def _print(found: Verification, is_expected: bool) -> None:
    out = console()
    remark = ", as expected" if is_expected else ""
    out.print(Text(f"Pack {found.digest or 'without a manifest'}{remark}"), soft_wrap=True)
    files = [f"{name} {fault}" for name, fault in found.files]
    print_lines(out, "Files", files or ["All match the manifest and the record."], len(files) + 1)
    print_lines(out, "Findings", found.differences)
    if found.compared is not None:
        count = f"{found.compared:,} compared with a replay"
        print_lines(out, "Figures", [f"{count}: {found.of_figures}.", *_moves(found)], 22)
        changes = [f"{key}: {was} -> {now or 'none'}" for key, was, now in found.environment]
        print_lines(out, "Environment", changes or ["The same as the run's."])
    faults = [f"In the pack's release, {each.fault}." for each in found.corrections]
    print_lines(out, "Corrections that can explain a difference, but do not vouch for it", faults)
    print_lines(out, "Only in the replay, as other code may have added them", found.additions)
    print_lines(out, "Notes", found.remarks)
    out.print()
    out.print(
        Text(f"Verdict: {found.verdict}", "bold green" if found.verdict.passes else "bold red")
    )


def _moves(found: Verification) -> list[str]:
    """The worst first. Those of mere rounding are only counted."""
    worst = sorted((one for one in found.moves if not one[2].passes), key=lambda one: -one[2])
    rounded = len(found.moves) - len(worst)
    lines = [f"{table}, {move_text(move)}: {verdict}" for table, move, verdict in worst]
    return [f"{rounded:,} moved only by rounding.", *lines] if rounded else lines
