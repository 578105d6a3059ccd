"""The `ctz` command. It imports little, so that it starts quickly."""

import gc
import sys

from ctxtree._ctz import display
from ctxtree._ctz.batch import Batch
from ctxtree._ctz.command import HELP, Command, UsageError
from ctxtree._native import __version__
from ctxtree._native.system import simd_path
from ctxtree._signals import catch as _catch_signals
from ctxtree._signals import die_of_closed_pipe


def main(arguments: list[str] | None = None) -> int:
    """Run `ctz`, and return its exit status."""
    # The modules live to the end; searching them for garbage at exit would take 3 ms.
    gc.freeze()
    try:
        _catch_signals()
        command = Command(sys.argv[1:] if arguments is None else arguments)
        if command.action in ("help", "version"):
            display.show(HELP if command.action == "help" else f"ctz {__version__} ({simd_path()})")
            return 0
        if command.action == "list":
            display.show(display.LISTING_HEADING)
        return 0 if Batch(command).run() else 1
    except UsageError as error:
        display.say(f"ctz: {error} (see ctz --help)")
    except BrokenPipeError:
        die_of_closed_pipe()
    except OSError as error:
        display.say(f"ctz: {error.filename}: {error.strerror}")
    return 1
