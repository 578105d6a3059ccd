"""Runs the `ctxtree` command as `python -m ctxtree`."""

import sys

from ctxtree._cli import main

if __name__ == "__main__":
    sys.exit(main())
