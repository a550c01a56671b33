"""Normal shocks."""

from typing import Any, Literal

from riskrun import Innovation


class Normal(Innovation):
    """The standard normal distribution."""

    is_standard_normal = True
    type: Literal["normal"] = "normal"

    def distribution(self) -> Any:
        from scipy import stats

        return stats.norm()
