"""Whole buffers, through the steps that `ctz` uses too."""

from __future__ import annotations

from collections import deque
from functools import partial
from typing import Any

from ctxtree._compression.arrays import arrays_of
from ctxtree._compression.buffers import BufferSource, join
from ctxtree._compression.decoding import check_memory, decoding_steps
from ctxtree._compression.encoding import Encoded, encoding_steps, with_index
from ctxtree._compression.history import History
from ctxtree._compression.options import Options
from ctxtree._compression.output import Output
from ctxtree._compression.reference import Reference, check_reference
from ctxtree._compression.scheduler import QUICK_SIZE, Scheduler
from ctxtree._compression.sections import SectionReader, read_section
from ctxtree._native.frame import CtzError, Section

_MAGIC = b"\xc7TZ"


def compress_buffer(data: Any, options: Options) -> bytes:
    # The scheduler would take longer than a record does.
    if options.dictionary is not None and options.executor is None and options.reference is None:
        record = short_bytes(data, QUICK_SIZE)
        if record is not None and len(record) < options.block_size:
            return options.dictionary.encode(record, options.level)
    scheduler: Scheduler[Encoded] = Scheduler(options)
    with BufferSource(data) as source, scheduler:
        jobs = encoding_steps(source, options, arrays_of(data))
        return join(with_index(scheduler.results(jobs)))


def decompress_buffer(data: Any, max_output: int | None, options: Options) -> bytes:
    if options.dictionary is not None and options.executor is None and options.memlimit is None:
        most = QUICK_SIZE if max_output is None else min(max_output, QUICK_SIZE)
        archive = short_bytes(data, QUICK_SIZE)
        if archive and (record := options.dictionary.decode(archive, most)) is not None:
            return record
    scheduler: Scheduler[bytes] = Scheduler(options)
    with BufferSource(data) as source, scheduler:
        blocks = _checked_blocks(source, max_output, options)
        steps = partial(decoding_steps, blocks, partial(read_section, source), options)
        if len(blocks) < 2 or options.executor is not None or not (output := Output.of(blocks)):
            return join(scheduler.results(steps()))
        jobs = steps(decode=output.decode, history=History(options, output))
        deque(scheduler.results(jobs), maxlen=0)
        return output.data


def _checked_blocks(
    source: BufferSource, max_output: int | None, options: Options
) -> list[Section]:
    """Refuse a bomb, a cut or a forged index before any block is decoded."""
    blocks, reader = [], SectionReader(source)
    for section in reader:
        if max_output is not None and (output := section.start + section.size) > max_output:
            raise CtzError(
                f"the archive holds at least {output} bytes, above max_output={max_output}"
            )
        check_memory(section, options)
        check_reference(section, options.reference)
        reader.skip(section)
        if section.is_block:
            blocks.append(section)
    return blocks


def read_reference(path: str, options: Options) -> Reference:
    """The bytes of a file, or its data if it is an archive."""
    with open(path, "rb") as file:
        data = file.read()
    if data.startswith(_MAGIC) or path.lower().endswith(".ctz"):
        try:
            data = decompress_buffer(data, None, options)
        except CtzError as error:
            raise CtzError(f"{path}: {error}") from None
    return Reference(data, path)


def short_bytes(data: Any, most: int) -> bytes | None:
    """The bytes of any buffer, unless there are more than `most`."""
    if type(data) is bytes:
        return data if len(data) <= most else None
    with BufferSource(data) as source:
        return bytes(source.read(most)) if source.size <= most else None
