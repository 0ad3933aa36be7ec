"""Binned maps, and reading them from HEPData's tables."""
