"""The `ctzgrep` command. It imports little, so that it starts quickly."""

import gc
import sys

from ctxtree._compression.options import checked_options
from ctxtree._ctz import display
from ctxtree._ctz.inputs import load_dictionary, load_reference
from ctxtree._ctzgrep.command import HELP, Command
from ctxtree._ctzgrep.search import Search
from ctxtree._native import __version__
from ctxtree._native.search import Pattern
from ctxtree._signals import catch as catch_signals


def main(arguments: list[str] | None = None) -> int:
    """Run `ctzgrep`, and return its exit status."""
    gc.freeze()
    try:
        catch_signals()
        command = Command(sys.argv[1:] if arguments is None else arguments)
        if command.has("help") or command.has("version"):
            display.show(HELP if command.has("help") else f"ctzgrep {__version__}")
            return 0
        pattern = Pattern(
            command.take_patterns(),
            is_fixed=command.has("F"),
            ignores_case=command.has("i"),
            is_word=command.has("w"),
            is_inverted=command.has("v"),
        )
        dictionary = None if command.dictionary is None else load_dictionary(command.dictionary)
        options = checked_options(threads=command.threads, dictionary=dictionary)
        if command.reference is not None:
            options = options._replace(reference=load_reference(command.reference, options))
        return Search(command, pattern, options).run() if command.most else 1
    except (*display.FAULTS, ValueError) as fault:
        display.complain("ctzgrep", fault)
    return 2
