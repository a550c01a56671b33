"""`riskrun verify`: packs against their replays."""
