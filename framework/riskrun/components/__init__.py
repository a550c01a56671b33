"""The contracts that components fulfil, and the registry that finds them."""
