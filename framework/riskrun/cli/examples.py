"""`riskrun examples DIR`."""

import filecmp
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from riskrun.core.errors import InputError, listing


def _source() -> Path:
    """A wheel holds the examples inside the package; a checkout has them at its top."""
    package = Path(__file__).resolve().parents[1]
    packaged = package / "examples"
    return packaged if packaged.is_dir() else package.parents[1] / "scenarios"


def _copy_whole(file: Path, copy: Path) -> None:
    """Half a file would pass for the user's own edit, and block the next try."""
    copy.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".partial-", dir=copy.parent) as scratch:
        shutil.copyfile(file, Path(scratch, file.name)).rename(copy)


@click.command("examples")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
def command(folder: Path) -> None:
    """Copy the example scenarios and their data into a folder."""
    source = _source()
    found = [file for file in source.rglob("*") if "__pycache__" not in file.parts]
    copies = {file: folder / file.relative_to(source) for file in sorted(found) if file.is_file()}
    try:
        changed = [
            str(copy)
            for file, copy in copies.items()
            if copy.exists() and not filecmp.cmp(file, copy, shallow=False)
        ]
        if changed:
            raise InputError(f"this would overwrite {listing(changed, 3)}; name another folder")
        for file, copy in copies.items():
            if not copy.exists():
                _copy_whole(file, copy)
    except OSError as error:
        raise InputError(f"cannot write to {folder} ({error.strerror}); name another") from None
    count = sum(file.parent == source and file.suffix == ".yaml" for file in copies)
    click.echo(f"Copied {count} scenarios. Try: riskrun {folder / 'parex_fx.yaml'}")
