"""Audit packs: sealing, verifying and comparing them."""
