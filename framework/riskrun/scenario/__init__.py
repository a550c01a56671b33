"""From YAML with positions to a validated, resolved scenario."""
