"""The `ctz` command. It imports little, so that it starts quickly."""

import io
import os
import signal
import sys
import time

from ctxtree._compression.streams import compress_stream, decompress_stream
from ctxtree._compression.workers import Workers
from ctxtree._ctz import display
from ctxtree._ctz.files import NewFile, Refusal, Sink, Source, choose_sink, identity, status_of
from ctxtree._ctz.options import HELP, STANDARD_STREAM, Options, UsageError
from ctxtree._native import __version__
from ctxtree._native.frame import CtzError, simd_path

SUFFIX = ".ctz"


def main(arguments: list[str] | None = None) -> int:
    """Run `ctz`, and return its exit status."""
    try:
        _catch_signals()
        options = Options(sys.argv[1:] if arguments is None else arguments)
        if options.action in ("help", "version"):
            _print(HELP if options.action == "help" else f"ctz {__version__} ({simd_path()})")
            return 0
        if options.action == "list":
            _print(display.LISTING_HEADING)
        inputs = {identity(status) for status in map(status_of, options.files) if status}
        failures = sum(not _try_file(path, options, inputs) for path in options.files)
        return 1 if failures else 0
    except UsageError as error:
        display.say(f"ctz: {error} (see ctz --help)")
    except KeyboardInterrupt:
        display.say("ctz: interrupted")
    except BrokenPipeError:
        pass  # The reader has seen enough, as `head` does.
    except OSError as error:
        display.say(f"ctz: {error.filename}: {error.strerror}")
    return 1


def _catch_signals() -> None:
    """Turn each request to stop into one KeyboardInterrupt, so that files are cleaned up."""
    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]

    def interrupt(*_: object) -> None:
        for number in numbers:
            signal.signal(number, lambda *_: None)
        raise KeyboardInterrupt

    for number in numbers:
        if signal.getsignal(number) != signal.SIG_IGN:  # As nohup leaves it.
            signal.signal(number, interrupt)


def _try_file(path: str, options: Options, inputs: set[tuple[int, int]]) -> bool:
    """Process one file; report a fault in one line and return False."""
    name = "standard input" if path == STANDARD_STREAM else path
    try:
        source = Source(path)
        with source.file:
            _process(name, source, options, inputs)
        return True
    except BrokenPipeError:
        raise
    except (CtzError, Refusal) as error:
        cause = str(error)
    except MemoryError:
        cause = "out of memory; try fewer threads (-T)"
        if options.action == "compress":
            cause += ", a lower level or a smaller --block-size"
    except OSError as error:
        other_file = "" if error.filename in (None, path) else f"{error.filename}: "
        cause = f"{other_file}{error.strerror or error}"
    display.say(f"ctz: {name}: {cause}")
    return False


def _process(name: str, source: Source, options: Options, inputs: set[tuple[int, int]]) -> None:
    if options.action != "compress" and source.file.isatty() and not options.force:
        raise Refusal("will not read an archive from a terminal; name a file, or use -f")
    if options.action == "list":
        _print("\n".join(display.listing(name, source, options.verbose)))
        return
    started = time.monotonic()
    if options.action == "test":
        produced, is_file = _convert(name, source, None, options), False
    else:
        sink = choose_sink(_output_path(source, options), source, inputs, options.force)
        produced, is_file = _write(name, source, sink, options), isinstance(sink, NewFile)

    chatty = display.on_terminal() and not options.quiet and (is_file or options.action == "test")
    if options.verbose or chatty:
        seconds = time.monotonic() - started
        display.say(
            f"{name}: {display.summary(options.action, source.consumed, produced, seconds)}"
        )
    if options.remove and source.path and options.action != "test":
        if is_file and source.is_regular:
            source.remove()
        elif not options.quiet:
            display.say(f"ctz: {name}: kept, since --rm needs a regular file on both sides")


def _output_path(source: Source, options: Options) -> str:
    if options.output or source.path is None:
        return options.output or STANDARD_STREAM
    if options.action == "compress":
        return source.path + SUFFIX
    stem, suffix = os.path.splitext(source.path)
    if suffix.lower() != SUFFIX:
        raise Refusal(f"the name does not end in {SUFFIX}; name the output with -o, or use -c")
    return os.path.join(os.curdir, stem) if stem == STANDARD_STREAM else stem


def _write(name: str, source: Source, sink: Sink, options: Options) -> int:
    try:
        if isinstance(sink, NewFile):
            sink.create()
        elif options.action == "compress" and sink.file.isatty() and not options.force:
            raise Refusal("will not write an archive to a terminal; see ctz --help, or use -f")
        produced = _convert(name, source, sink, options)
        if isinstance(sink, NewFile):
            sink.commit(durable=options.remove)
        return produced
    finally:
        sink.close()


def _convert(name: str, source: Source, sink: Sink | None, options: Options) -> int:
    """Pass the source through the codec, and return how many bytes came out."""
    progress = display.Progress(name, source.status.st_size if source.is_regular else None)
    # A bar would garble text that goes to the same terminal.
    watched = display.on_terminal() and not options.quiet and not (sink and sink.file.isatty())
    workers = Workers(options.threads, options.memlimit, None, progress.report if watched else None)
    if options.action == "compress":
        pieces = compress_stream(source.read, options.level, options.block_size, workers)
    else:
        pieces = decompress_stream(source.read, workers)
    produced = 0
    try:
        for piece in pieces:
            produced += len(piece)
            if sink is not None:
                sink.write(piece)
            del piece
    finally:
        pieces.close()
        progress.close()
    return produced


def _print(text: str) -> None:
    """Write unbuffered, so that a fault is reported here and not again at exit."""
    encoding = sys.stdout.encoding if sys.stdout else "ascii"
    stdout = Sink("standard output", io.FileIO(1, "w", closefd=False))
    stdout.write(f"{text}\n".replace("\n", os.linesep).encode(encoding, "backslashreplace"))
