"""The `ctz` command. Importing all of it takes longer than a small file does, so it waits."""

import gc
import sys

from ctxtree._ctz import shortcut


def main(arguments: list[str] | None = None) -> int:
    """Run `ctz`, and return its exit status."""
    unwritten = shortcut.attempt(sys.argv[1:]) if arguments is None else None
    status = 0
    if unwritten != b"":
        from ctxtree._ctz.run import run
        from ctxtree._signals import catch

        catch()
        status = run(sys.argv[1:] if arguments is None else arguments, unwritten)
    # The modules live to the end; searching them for garbage at exit would take 3 ms.
    gc.freeze()
    return status
