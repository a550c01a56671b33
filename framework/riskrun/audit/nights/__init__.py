"""`explain`, `trend` and `--previous`: one night's run against the next."""
