"""`riskrun diff`: two scenarios or packs against each other."""
