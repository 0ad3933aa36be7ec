"""Lets ``python -m llpsfs`` stand for the ``llpsfs`` command."""

import sys

from llpsfs.cli import main

if __name__ == "__main__":
    sys.exit(main())
