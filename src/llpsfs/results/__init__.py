"""Verdicts, scans and contours, their reports and their files."""

# Importing these lets results and scans print themselves.
from llpsfs.results import scan_summaries, summaries  # noqa: F401
