"""The command line of `ctzgrep`."""

import getopt
import os
import sys

from ctxtree._ctz.command import UsageError

HELP = """\
Usage: ctzgrep [OPTION]... PATTERN [FILE]...
Search .ctz archives and plain files for lines that match PATTERN, in the syntax of ripgrep.
With no FILE, or with -, read standard input.

  -e, --regexp PATTERN        match this too; may be repeated
  -f, --file FILE             match any line of FILE
  -F, --fixed-strings         take patterns as plain strings
  -i, --ignore-case           ignore case
  -w, --word-regexp           match only whole words
  -v, --invert-match          select the lines that do not match
  -m, --max-count N           stop a file after N selected lines
  -c, --count                 print only each file's count of selected lines
  -l, --files-with-matches    print only the names of files with such lines
  -q, --quiet                 print nothing, and stop at the first
  -n, --line-number           print line numbers
  -H, --with-filename         print file names
  -h, --no-filename           do not
  -A, --after-context N       print N lines after each
  -B, --before-context N      print N lines before each
  -C, --context N             both
  -r, --recursive             search folders; with no FILE, this one
  -E, -a                      accepted, and do nothing: all input is text
      --dictionary FILE       the dictionary that the archives need
      --patch-from FILE       the reference that they need
      --threads N             0, the default, uses all cores
      --help, --version

The exit status is 0 if a line was selected, 1 if none was, and 2 after an error."""

STANDARD_INPUT = "-"

_LONG_NAMES = {
    "regexp=": "e",
    "file=": "f",
    "fixed-strings": "F",
    "ignore-case": "i",
    "word-regexp": "w",
    "invert-match": "v",
    "max-count=": "m",
    "count": "c",
    "files-with-matches": "l",
    "quiet": "q",
    "line-number": "n",
    "with-filename": "H",
    "no-filename": "h",
    "after-context=": "A",
    "before-context=": "B",
    "context=": "C",
    "recursive": "r",
    "extended-regexp": "E",
    "text": "a",
}
_ONLY_LONG = ["dictionary=", "patch-from=", "threads=", "help", "version"]


class Command:
    def __init__(self, arguments: list[str]) -> None:
        short = "".join(letter + ":" * name.endswith("=") for name, letter in _LONG_NAMES.items())
        try:
            given, self.files = getopt.gnu_getopt(arguments, short, [*_LONG_NAMES, *_ONLY_LONG])
        except getopt.GetoptError as error:
            raise UsageError(error.msg) from None
        letters = {name.rstrip("="): letter for name, letter in _LONG_NAMES.items()}
        names = (option.lstrip("-") for option, _ in given)
        self._given = [
            (letters.get(n, n), value) for n, (_, value) in zip(names, given, strict=True)
        ]
        self._last = dict(self._given)
        self.dictionary = self._last.get("dictionary")
        self.reference = self._last.get("patch-from")
        self.threads = self._number("threads") or 0

        naming = [option for option, _ in self._given if option in ("h", "H")]
        self.shows_names = naming[-1] == "H" if naming else None
        self.prints_lines = not any(map(self.has, "clq"))
        sides = [self._number(side if self.has(side) else "C") for side in "BA"]
        has_context = self.prints_lines and sides != [None, None]
        self.context = (sides[0] or 0, sides[1] or 0) if has_context else None
        most = self._number("m")
        self.most = sys.maxsize if most is None else most
        if self.has("l") or self.has("q"):
            self.most = min(self.most, 1)

    def has(self, option: str) -> bool:
        return option in self._last

    def take_patterns(self) -> list[bytes]:
        """Unless an option gives them, this takes the first of `files`."""
        if not (self.has("e") or self.has("f")):
            if not self.files:
                raise UsageError("no pattern was given")
            return os.fsencode(self.files.pop(0)).split(b"\n")
        patterns = []
        for option, value in self._given:
            if option == "e":
                patterns += os.fsencode(value).split(b"\n")
            elif option == "f":
                is_named = value != STANDARD_INPUT
                with open(value if is_named else 0, "rb", closefd=is_named) as file:
                    patterns += (line.removesuffix(b"\n") for line in file)
        return patterns

    def _number(self, option: str) -> int | None:
        if (value := self._last.get(option)) is None:
            return None
        if not (value.isascii() and value.isdecimal()):
            flag = "-" * min(len(option), 2) + option
            raise UsageError(f"{flag} needs a number from 0 on, not {value!r}")
        return min(int(value), sys.maxsize)
