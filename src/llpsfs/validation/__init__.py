"""Comparing searches with the numbers that their experiments published."""
