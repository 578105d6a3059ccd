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
    if source.is_seekable and (fault := _first_fault(source)):
        yield from _salvage(source, options, fault)
    else:
        source.position = 0
        yield from _TolerantDecoder(source, options).steps()


class _TolerantDecoder(Decoder):
    _count = 0

    def job(self, block: Section, whole: bytes | memoryview) -> Job:
        self._count += 1
        damage = Block(block, self._count, block.start).damage()
        return decoding_job(block, whole, self._options, damage)


def _first_fault(source: FileSource) -> CtzError | None:
    """What is wrong with the headers and the indexes."""
    reader = SectionReader(source)
    try:
        for section in reader:
            reader.skip(section)
    except CtzError as fault:
        return fault
    return None


def _salvage(source: FileSource, options: Options, fault: CtzError) -> Iterator[Job | Damage]:
    layout = Layout(source)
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
                block, source.read_at(block.position, block.length), options, part.damage()
            )
    if not is_explained:  # Nothing may pass here that an ordinary reader refuses.
        raise fault
