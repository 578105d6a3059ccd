"""`ctz -l`: describes an archive from its headers and indexes."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Any

from ctxtree._compression.decoding import decoding_steps, memory_of
from ctxtree._compression.options import Options
from ctxtree._compression.scheduler import Scheduler
from ctxtree._compression.sections import SectionReader
from ctxtree._ctz.command import Settings
from ctxtree._ctz.display import bits_per_byte, printable
from ctxtree._ctz.inputs import InputFile
from ctxtree._native.frame import MAX_HEADER_LENGTH, CtzError, Section
from ctxtree._native.index import BlockTable

# Version 1 has no counts of lines. A listing must be quick, so it decodes only this much for them.
_DECODED_LENGTH = 1 << 18
_DECODED_SIZE = 1 << 26

_ROW = "{:>6} {:>7} {:>14} {:>14} {:>9} {:>9}  {:<15} {:>11}  {}"
HEADING = _ROW.format(
    "Frames", "Blocks", "Compressed", "Original", "Bits/byte", "Memory", "Models", "Lines", "Name"
)


def listing(name: str, source: InputFile, command: Settings) -> list[str]:
    archive, blocks = _describe(source, command)
    if command.json:
        import json

        return [json.dumps({"name": name, **archive} | ({"each_block": blocks} if blocks else {}))]
    models = ",".join(archive["models"])
    rows = [_row(archive["frames"], archive["blocks"], archive, models, printable(name))]
    for number, block in enumerate(blocks, 1):
        model = "/".join(filter(None, [block["model"], block["content"]]))
        # Scripts read the model just before its place.
        rows.append(
            _row("", f"#{number}", block | {"lines": ""}, model, f"at byte {block['position']}")
        )
    return rows


def _describe(source: InputFile, command: Settings) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """The figures of the archive, and with -v those of each block."""
    frames = memory = 0
    models: dict[str, None] = {}
    blocks: list[dict[str, Any]] = []
    reader, table = SectionReader(source), BlockTable()
    length_left, size_left = (math.inf,) * 2 if command.json else (_DECODED_LENGTH, _DECODED_SIZE)
    for section in reader:
        frames += section.ends_frame
        if not section.is_block:
            start = reader.walker.frame_position
            reader.take(section)
            assert reader.listing is not None
            table.add_frame(start, reader.listing)
            continue
        table.add(section)
        model = "+".join([*section.steps, section.model or ""])
        if section.dictionary_id is not None:
            model += f":{section.dictionary_id}"
        models[model], memory = None, max(memory, memory_of(section))
        if command.verbose:
            content = section.content(source.peek(min(section.length, MAX_HEADER_LENGTH + 1)))
            figures = _figures(section.length, section.size, memory_of(section))
            blocks.append(dict(figures, position=section.position, model=model, content=content))
        if is_uncounted := section.version == 1 or section.ends_frame:
            length_left, size_left = length_left - section.length, size_left - section.size
        if not is_uncounted or min(length_left, size_left) < 0:
            reader.skip(section)
        elif data := _decoded(section, reader.take(section), command.options):
            table.count(table[len(table) - 1], data)
    for number, block in enumerate(blocks):
        block["lines"] = table[number].line_feeds
    figures = _figures(reader.walker.position, table.size, memory)
    archive = {"frames": frames, "blocks": len(table), **figures, "lines": _count_lines(table)}
    return {**archive, "models": list(models)}, blocks


def _decoded(section: Section, whole: bytes | memoryview, options: Options) -> bytes | None:
    """None if the block is damaged, or needs a dictionary or more memory."""
    with suppress(CtzError, MemoryError), Scheduler[bytes](options) as scheduler:
        return scheduler.next(decoding_steps([section], lambda _: whole, options))
    return None


def _count_lines(table: BlockTable) -> int | None:
    line_feeds = table.line_feeds_before(len(table))
    if line_feeds is None or not table.size:
        return line_feeds
    return line_feeds + (not table[table.find(table.size - 1)].ends_line)


def _figures(compressed: int, original: int, memory: int) -> dict[str, int]:
    return {"compressed": compressed, "original": original, "memory": memory}


def _row(frames: object, blocks: object, figures: dict[str, Any], models: str, name: str) -> str:
    sizes = figures["compressed"], figures["original"]
    memory = f"{-(-figures['memory'] // 2**20)}M"
    lines = "-" if figures["lines"] is None else figures["lines"]
    return _ROW.format(frames, blocks, *sizes, bits_per_byte(*sizes), memory, models, lines, name)
