"""Steps that decode whatever is intact in an archive, and tell what is not."""

from __future__ import annotations

from collections.abc import Iterator

from ctxtree._compression.decoding import Decoder, check_memory, decoding_job
from ctxtree._compression.layout import Block, Damage, Layout
from ctxtree._compression.options import Options
from ctxtree._compression.scheduler import Gate
from ctxtree._compression.sections import SectionReader
from ctxtree._compression.tasks import Job
from ctxtree._compression.transfer import FileSource
from ctxtree._native.frame import CtzError, Section


def recovery_steps(source: FileSource, options: Options) -> Iterator[Job | Gate | Damage]:
    """They give each intact block and each fault, in order, and raise if there is no section.

    Where the source cannot seek, they raise at any fault outside a payload.
    """
    judge = _Judge(options)
    if source.is_seekable and (fault := _first_fault(source, judge)):
        yield from _salvage(source, options, judge, fault)
    else:
        source.position = 0
        yield from _TolerantDecoder(source, options, judge).steps()


class _Judge:
    """Tells a damaged block from one that was given the wrong dictionary, or none."""

    def __init__(self, options: Options) -> None:
        self.given = None if options.dictionary is None else options.dictionary.id
        # The dictionaries that the archive's blocks are known to name.
        self.named: set[int | None] = set()

    def damage(self, block: Block) -> Damage | None:
        """What it costs if the block fails; None if that is rather the caller's mistake."""
        needed = block.section.dictionary_id
        self.named.add(needed)
        is_right = self.given is not None and self.given in self.named
        return block.damage(self.given) if needed is None or is_right else None


class _TolerantDecoder(Decoder):
    def __init__(self, source: FileSource, options: Options, judge: _Judge) -> None:
        super().__init__(source, options)
        self._judge, self._count = judge, 0

    def job(self, block: Section, whole: bytes | memoryview) -> Job:
        self._count += 1
        damage = self._judge.damage(Block(block, self._count, block.start))
        return decoding_job(block, whole, self._options, damage)


def _first_fault(source: FileSource, judge: _Judge) -> CtzError | None:
    """What is wrong with the headers and the indexes."""
    reader = SectionReader(source)
    try:
        for section in reader:
            judge.named.add(section.dictionary_id)
            reader.skip(section)
    except CtzError as fault:
        return fault
    return None


def _salvage(
    source: FileSource, options: Options, judge: _Judge, fault: CtzError
) -> Iterator[Job | Damage]:
    layout = Layout(source, judge.given)
    judge.named |= layout.dictionary_ids
    if layout.is_empty:
        raise fault
    is_explained = False
    for part in layout:
        if isinstance(part, Damage):
            is_explained = True
            yield part
        else:
            block = part.section
            check_memory(block, options)
            yield decoding_job(
                block, source.read_at(block.position, block.length), options, judge.damage(part)
            )
    if not is_explained:  # Nothing may pass here that an ordinary reader refuses.
        raise fault
