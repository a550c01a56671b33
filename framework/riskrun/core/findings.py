"""A warning, with what `allow` and `fail_on` need to know of it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True)
class Finding:
    code: str
    message: str
    subjects: tuple[str, ...] = ()
    component: object = None
    wider: bool = False


class Warn(Protocol):
    """Puts a warning on record, as `Run.warn` does."""

    def __call__(
        self,
        code: str,
        message: str,
        *,
        subjects: Iterable[str] = (),
        component: object = None,
        wider: bool = False,
    ) -> None: ...
