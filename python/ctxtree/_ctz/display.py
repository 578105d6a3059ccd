"""What `ctz` tells the user: messages and summaries."""

from __future__ import annotations

import os
import sys

from ctxtree._ctz.command import UsageError
from ctxtree._ctz.files import standard_output
from ctxtree._ctz.inputs import Refusal
from ctxtree._signals import die_of_closed_pipe

# What ends a command with a message, and no traceback.
FAULTS = (UsageError, Refusal, MemoryError, OSError)


def printable(text: str) -> str:
    """Escape line ends, terminal controls and undecodable bytes, as a file name may hold."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def say(message: str) -> None:
    """Write one line to standard error, if there is one; never to standard output."""
    try:
        if sys.stderr is not None:
            print(printable(message), file=sys.stderr, flush=True)
    except OSError:
        pass


def complain(program: str, fault: Exception) -> None:
    """Say why a command ends, unless its reader has gone."""
    if isinstance(fault, BrokenPipeError):
        die_of_closed_pipe()
    cause = "out of memory" if isinstance(fault, MemoryError) else str(fault)
    if isinstance(fault, OSError):
        cause = f"{fault.filename or 'standard output'}: {fault.strerror}"
    say(f"{program}: {cause}" + f" (see {program} --help)" * isinstance(fault, UsageError))


def show(text: str) -> None:
    """Write to standard output unbuffered, so that a fault is reported here and not at exit."""
    encoding = sys.stdout.encoding if sys.stdout else "ascii"
    standard_output().write(
        f"{text}\n".replace("\n", os.linesep).encode(encoding, "backslashreplace")
    )


def on_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def summary(action: str, consumed: int, produced: int, seconds: float) -> str:
    original, compressed = (consumed, produced) if action == "compress" else (produced, consumed)
    sizes = f"OK, {original:,}" if action == "test" else f"{consumed:,} -> {produced:,}"
    if original == 0:
        return f"{sizes} bytes"
    speed = original / 1e6 / max(seconds, 1e-6)
    return f"{sizes} bytes, {bits_per_byte(compressed, original)} bits/byte, {speed:.1f} MB/s"


def bits_per_byte(compressed: int, original: int) -> str:
    return f"{8 * compressed / original:.3f}" if original else "-"
