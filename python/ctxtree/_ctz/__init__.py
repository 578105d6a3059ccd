"""The `ctz` command. It imports little, so that it starts quickly."""

from __future__ import annotations

import gc
import io
import os
import signal
import sys
import time
from collections.abc import Generator
from typing import TYPE_CHECKING, NamedTuple

from ctxtree._compression.streams import compress_stream, decompress_stream
from ctxtree._compression.transfer import RandomAccess
from ctxtree._compression.workers import Workers
from ctxtree._ctz import display
from ctxtree._ctz.files import NewFile, Refusal, Sink, Source, choose_sink, identity, status_of
from ctxtree._ctz.options import HELP, STANDARD_STREAM, Options, UsageError
from ctxtree._native import __version__
from ctxtree._native.frame import CtzError, simd_path

if TYPE_CHECKING:
    from ctxtree._compression.layout import Damage

SUFFIX = ".ctz"

_RECOVERY_KEEPS = "--recover never removes its input"
_REMOVAL_NEEDS = "--rm needs a regular file on both sides"


class _Outcome(NamedTuple):
    produced: int
    is_damaged: bool


def main(arguments: list[str] | None = None) -> int:
    """Run `ctz`, and return its exit status."""
    # The modules live to the end; searching them for garbage at exit would take 3 ms.
    gc.freeze()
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
            return _process(name, source, options, inputs)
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


def _process(name: str, source: Source, options: Options, inputs: set[tuple[int, int]]) -> bool:
    """Return False if the archive is damaged, having said where."""
    if options.action != "compress" and source.file.isatty() and not options.force:
        raise Refusal("will not read an archive from a terminal; name a file, or use -f")
    if options.action == "list":
        _print("\n".join(display.listing(name, source, options.verbose)))
        return True
    started = time.monotonic()
    if options.action == "test":
        outcome, is_file = _convert(name, source, None, options), False
    else:
        sink = choose_sink(_output_path(source, options), source, inputs, options.force)
        outcome, is_file = _write(name, source, sink, options), isinstance(sink, NewFile)
    if outcome.is_damaged:
        if options.action == "decompress" and not options.quiet:
            display.say(f"ctz: {name}: recovered {outcome.produced} bytes")
        return False

    chatty = display.on_terminal() and not options.quiet and (is_file or options.action == "test")
    if options.verbose or chatty:
        seconds = time.monotonic() - started
        summary = display.summary(options.action, source.consumed, outcome.produced, seconds)
        display.say(f"{name}: {summary}")
    if options.remove and source.path and options.action != "test":
        if is_file and source.is_regular and not options.recover:
            source.remove()
        elif not options.quiet:
            reason = _RECOVERY_KEEPS if options.recover else _REMOVAL_NEEDS
            display.say(f"ctz: {name}: kept, since {reason}")
    return True


def _output_path(source: Source, options: Options) -> str:
    if options.output or source.path is None:
        return options.output or STANDARD_STREAM
    if options.action == "compress":
        return source.path + SUFFIX
    stem, suffix = os.path.splitext(source.path)
    if suffix.lower() != SUFFIX:
        raise Refusal(f"the name does not end in {SUFFIX}; name the output with -o, or use -c")
    return os.path.join(os.curdir, stem) if stem == STANDARD_STREAM else stem


def _write(name: str, source: Source, sink: Sink, options: Options) -> _Outcome:
    try:
        if isinstance(sink, NewFile):
            sink.create()
        elif options.action == "compress" and sink.file.isatty() and not options.force:
            raise Refusal("will not write an archive to a terminal; see ctz --help, or use -f")
        outcome = _convert(name, source, sink, options)
        if isinstance(sink, NewFile) and (outcome.produced or not outcome.is_damaged):
            sink.commit(durable=options.remove)
        return outcome
    finally:
        sink.close()


def _convert(name: str, source: Source, sink: Sink | None, options: Options) -> _Outcome:
    """Pass the source through the codec."""
    progress = display.Progress(name, source.status.st_size if source.is_regular else None)
    # A bar would garble text that goes to the same terminal.
    watched = display.on_terminal() and not options.quiet and not (sink and sink.file.isatty())
    workers = Workers(options.threads, options.memlimit, None, progress.report if watched else None)
    pieces = _pieces(source, options, workers)
    produced, is_damaged = 0, False
    try:
        for piece in pieces:
            if isinstance(piece, bytes):
                produced += len(piece)
                if sink is not None:
                    sink.write(piece)
            else:
                is_damaged = True
                progress.clear()
                display.say(f"ctz: {name}: {piece}")
            del piece
    finally:
        pieces.close()
        progress.close()
    return _Outcome(produced, is_damaged)


def _pieces(
    source: Source, options: Options, workers: Workers
) -> Generator[bytes | Damage, None, None]:
    if options.action == "compress":
        yield from compress_stream(source.read, options.level, options.block_size, workers)
    elif options.action == "decompress" and not options.recover:
        yield from decompress_stream(source.read, workers)
    else:
        from ctxtree._compression.recovery import recover, recover_stream

        if source.is_regular or options.recover:
            with source.seekable() as file:
                yield from recover(RandomAccess(file), workers)
        else:
            yield from recover_stream(source.read, workers)


def _print(text: str) -> None:
    """Write unbuffered, so that a fault is reported here and not again at exit."""
    encoding = sys.stdout.encoding if sys.stdout else "ascii"
    stdout = Sink("standard output", io.FileIO(1, "w", closefd=False))
    stdout.write(f"{text}\n".replace("\n", os.linesep).encode(encoding, "backslashreplace"))
