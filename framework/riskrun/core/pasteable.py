"""Values as a message offers them to be pasted into a scenario."""

import math
from typing import Any

import yaml


def as_flow(value: Any) -> str:
    """Plain lists and mappings as one line of YAML."""
    text = yaml.safe_dump(
        value, default_flow_style=True, sort_keys=False, allow_unicode=True, width=math.inf
    )
    return str(text).strip()
