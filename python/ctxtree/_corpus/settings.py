"""What all the archives of a corpus share."""

from __future__ import annotations

import threading
from collections import OrderedDict
from functools import cached_property
from typing import Any

from ctxtree._compression.dictionary import Dictionary, loaded
from ctxtree._compression.history import History
from ctxtree._compression.options import Options, checked_options
from ctxtree._native.cutter import line_ends

_CACHE_SIZE = 1 << 26


class Decoded:
    """A block's data."""

    def __init__(self, data: bytes) -> None:
        self.data = data

    @cached_property
    def line_ends(self) -> memoryview:
        """The place after each line feed."""
        return memoryview(line_ends(self.data)).cast("I")


class Settings:
    """The options, and the blocks that were last decoded to find a line."""

    def __init__(self, options: Options, dictionary: Dictionary | None = None) -> None:
        self.options, self._dictionary = options, dictionary
        self._recent: OrderedDict[object, Decoded] = OrderedDict()
        self._histories: dict[History, None] = {}
        self._room = min(_CACHE_SIZE, (options.memlimit or 4 * _CACHE_SIZE) // 4)
        self._lock = threading.Lock()

    @classmethod
    def of(
        cls,
        threads: int,
        memlimit: int | None,
        dictionary: Dictionary | None,
        reference: object = None,
    ) -> Settings:
        options = checked_options(
            threads=threads, memlimit=memlimit, dictionary=loaded(dictionary), reference=reference
        )
        return cls(options, dictionary)

    def recall(self, key: object) -> Decoded | None:
        with self._lock:
            if key in self._recent:
                self._recent.move_to_end(key)
            return self._recent.get(key)

    def keep(self, key: object, decoded: Decoded) -> None:
        with self._lock:
            if self._recent.setdefault(key, decoded) is decoded:
                self._room -= len(decoded.data)
            while self._room < 0 and len(self._recent) > 1:
                self._room += len(self._recent.popitem(last=False)[1].data)

    def note_history(self, latest: History) -> None:
        """Let all the archives together hold one window, by dropping those used longest ago."""
        with self._lock:
            self._histories.pop(latest, None)
            held = sum(each.end - each.start for each in [*self._histories, latest])
            dropped = []
            while held > latest.window and self._histories:
                dropped.append(oldest := next(iter(self._histories)))
                held -= oldest.end - oldest.start
                del self._histories[oldest]
            self._histories[latest] = None
        for history in dropped:
            history.restart()

    def __reduce__(self) -> tuple[Any, ...]:
        options = self.options
        return Settings.of, (options.threads, options.memlimit, self._dictionary, options.reference)
