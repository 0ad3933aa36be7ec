"""Why the kernel returned: first the ordinary reasons, then the faults."""

DONE, FULL, NEW_NAMES, NEW_WEIGHT_COUNT = range(4)
BAD_LINE, UNKNOWN_LINE, TOO_LARGE, TOO_FEW, TOO_MANY, BAD_LINK = range(4, 10)
