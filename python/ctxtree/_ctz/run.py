"""Does what a command line of `ctz` asks, and reports what goes wrong."""

from ctxtree._ctz import display
from ctxtree._ctz.batch import Batch
from ctxtree._ctz.command import HELP, Command
from ctxtree._ctz.files import standard_output
from ctxtree._ctz.inputs import find_inputs, load_dictionary, load_reference
from ctxtree._ctz.plan import planned
from ctxtree._ctz.report import Report
from ctxtree._ctz.storage import Storage
from ctxtree._native import __version__
from ctxtree._native.system import simd_path


def run(arguments: list[str], unwritten: bytes | None) -> int:
    """Return the exit status. If the shortcut left some output `unwritten`, only that remains."""
    try:
        if unwritten:
            standard_output().write(unwritten)
            return 0
        command = Command(arguments)
        if command.action in ("help", "version"):
            display.show(HELP if command.action == "help" else f"ctz {__version__} ({simd_path()})")
            return 0
        if command.action == "train":
            from ctxtree._ctz.training import train

            train(command)
            return 0
        if command.dictionary is not None:
            dictionary = load_dictionary(command.dictionary)
            command.options = command.options._replace(dictionary=dictionary)
        if command.reference is not None:
            reference = load_reference(command.reference, command.options)
            command.options = command.options._replace(reference=reference)
        if command.action == "list" and not command.json:
            from ctxtree._ctz.listing import HEADING

            display.show(HEADING)
        storage, inputs = Storage(), list(find_inputs(command))
        if command.recompress or command.output_dir or command.skip_existing:
            inputs = planned(inputs, command, storage)
        report = Report(command, is_watched=display.on_terminal() and not command.quiet)
        return 0 if Batch(command, inputs, report, storage).run() else 1
    except display.FAULTS as fault:
        display.complain("ctz", fault)
    return 1
