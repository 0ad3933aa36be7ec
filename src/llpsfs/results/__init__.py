"""Verdicts, scans and contours, their reports and their files."""
