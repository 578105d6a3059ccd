"""Finds each file's dialect, and then the columns of the whole table.

An index mostly has their types. A block for which it has none is surveyed, and may be kept for the
reading that follows.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

from ctxtree._compression.scheduler import Scheduler
from ctxtree._corpus.archive import Archive
from ctxtree._corpus.settings import Settings
from ctxtree._corpus.spans import Span
from ctxtree._corpus.table.columns import Column
from ctxtree._corpus.table.stretches import Hints, Stretch, TableFile, Unit, shared_property
from ctxtree._native.table import Selection, Summary


class Surveyed:
    """The summaries of units, and the stretches that one request kept of them."""

    def __init__(self, summaries: dict[Unit, list[Summary]]) -> None:
        self._summaries = summaries
        self._kept: dict[Unit, list[Stretch]] = {}

    def add(self, stretch: Stretch, is_kept: bool) -> None:
        if stretch.summary is not None:
            self._summaries.setdefault(stretch.unit, []).append(stretch.summary)
            if is_kept:
                self._kept.setdefault(stretch.unit, []).append(stretch)

    def summaries(self, unit: Unit) -> list[Summary]:
        """Empty if nothing is known."""
        return self._summaries.get(unit) or ([] if unit.summary is None else [unit.summary])

    def stretches(self, unit: Unit) -> Iterator[Stretch]:
        """Lets go of each as it is taken."""
        if (kept := self._kept.pop(unit, None)) is None:
            yield from unit.stretches()
        while kept:
            yield kept.pop(0)


class Table:
    """What a corpus and all its pieces know of their table. Nothing is read until it is asked."""

    def __init__(self, archives: list[Archive], hints: Hints, settings: Settings) -> None:
        self.settings, self._hints = settings, hints
        self._sources = [archive.source for archive in archives]
        self._archives = archives
        self._roots: dict[frozenset[str] | None, Column] = {}
        self._summaries: dict[frozenset[str] | None, dict[Unit, list[Summary]]] = {}
        self.names: list[str] = []
        """Those of all headers, once a `root` is known."""

    def __getstate__(self) -> dict[str, Any]:
        """A piece that is only read as lines should not pay for opening the other files."""
        kept = {k: v for k, v in vars(self).items() if k != "_by_source"}
        return {**kept, "_archives": [], "_summaries": {}}

    @shared_property
    def _files(self) -> list[TableFile]:
        archives = self._archives or [Archive(source, self.settings) for source in self._sources]
        return [TableFile(archive, self._hints) for archive in archives]

    @cached_property
    def _by_source(self) -> dict[int, TableFile]:
        return {id(file.archive.source): file for file in self._files}

    def narrowed(self, spans: list[Span]) -> Table:
        table = copy.copy(self)
        table._sources = list({id(span.archive): span.archive.source for span in spans}.values())
        table._files = [self._by_source[id(source)] for source in table._sources]
        return table

    def units(self, span: Span) -> Iterator[Unit]:
        return self._by_source[id(span.archive.source)].units_within(span)

    def run(
        self, work: Callable[[Stretch], list[Any]], stretches: Iterator[Stretch]
    ) -> Iterator[Any]:
        """The items of each result, in order."""
        options, files = self.settings.options, self._files
        is_alone = options.threads == 1 or (len(files) == 1 and len(files[0].units) == 1)
        with Scheduler[list[Any]](options, has_many_inputs=True) as scheduler:
            for items in scheduler.results(each.step(work, is_alone) for each in stretches):
                yield from items

    def root(
        self, paths: frozenset[str] | None, skips_bad_rows: bool, keeps: Callable[[Unit], bool]
    ) -> tuple[Column, Surveyed]:
        """The columns at these paths at least, or all; and what it took to find them."""
        for known, root in list(self._roots.items()):
            if known is None or (paths is not None and paths <= known):
                return root, Surveyed(self._summaries.get(known, {}))
        found: dict[Unit, list[Summary]] = {}
        surveyed = Surveyed(found)
        selection = Selection(None if paths is None else list(paths), [])

        def work(stretch: Stretch) -> list[Stretch]:
            # A row is reported as bad only when it is read, which it may never be.
            stretch.survey(selection, skips_bad_rows or not keeps(stretch.unit))
            return [stretch]

        def survey(units: list[Unit]) -> None:
            for stretch in self.run(work, (each for unit in units for each in unit.stretches())):
                surveyed.add(stretch, keeps(stretch.unit))

        files = [file for file in self._files if file.units]
        # Mostly, a file's first block tells its dialect, without which its facts are of no use.
        survey([f.units[0] for f in files if f.dialect is None and f.units[0].block is not None])
        names = dict.fromkeys(name for file in files for name in file.find_dialect().names)
        units = [unit for file in files for unit in file.units]
        survey([unit for unit in units if not surveyed.summaries(unit)])
        summaries = [summary for unit in units for summary in surveyed.summaries(unit)]
        self.names, self._summaries[paths] = list(names), found
        root = self._roots[paths] = Column.root_of(Summary.merged(summaries))
        return root, surveyed
