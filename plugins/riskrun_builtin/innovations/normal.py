"""Normal shocks."""

from typing import Any, Literal

from riskrun import Floats, Innovation


class Normal(Innovation):
    """The standard normal distribution."""

    type: Literal["normal"] = "normal"

    def distribution(self) -> Any:
        from scipy import stats

        return stats.norm()

    def shocks(self, normals: Floats) -> Floats:
        return normals.copy()
