"""The contract for the size of one loss."""

from typing import Any, ClassVar

from riskrun.components.base import Component


class Severity(Component):
    """The distribution of one event's loss. A subclass needs only `distribution()`."""

    kind: ClassVar[str] = "severity"

    def distribution(self) -> Any:
        """A frozen SciPy distribution, or anything with its `sf`, `isf`, `logpdf` and `mean`."""
        raise NotImplementedError
