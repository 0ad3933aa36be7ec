"""From efficiencies to limits, verdicts, scans and contours."""
