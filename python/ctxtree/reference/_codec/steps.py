"""The steps that may wrap any model, of `docs/format/steps.md`."""

from ctxtree.reference._codec import copies, models
from ctxtree.reference._codec.copies import Sources
from ctxtree.reference._codec.errors import Unreadable, require
from ctxtree.reference._codec.header import MAX_BLOCK_SIZE, Step
from ctxtree.reference._codec.ids import Model
from ctxtree.reference._codec.reader import Reader


def decode(steps: int, model: int, payload: Reader, length: int, sources: Sources) -> bytes:
    """Undo the outermost step, on what those within it give."""
    if steps & Step.FAR_COPIES or steps == Step.NEAR_COPIES:
        outermost = Step.FAR_COPIES if steps & Step.FAR_COPIES else Step.NEAR_COPIES
        code, kept_length = payload.stream(), payload.number(length)
        kept = decode(steps - outermost, model, payload, kept_length, Sources())
        return copies.decode(code, kept, length, sources if steps & Step.FAR_COPIES else Sources())
    if steps & Step.UTF_16:
        least = max((length + 1) // 2 - bool(steps & Step.MARKED), 0)
        most = min(length // 2 * 3 + length % 2, MAX_BLOCK_SIZE)
        text_length = least + payload.number(most - least)
        text = decode(steps & Step.NEAR_COPIES, model, payload, text_length, Sources())
        return widened(text, steps, length)
    require(length or model == Model.STORED)
    block = models.decode(model, payload.rest(), length, None)
    require(len(block) == length)
    return block


def widened(text: bytes, steps: int, length: int) -> bytes:
    end = max(len(text) - length % 2, 0)
    try:
        string = "\ufeff" * bool(steps & Step.MARKED) + text[:end].decode("utf-8", "surrogatepass")
    except UnicodeDecodeError:
        raise Unreadable("damaged block: its UTF-8 is malformed") from None
    encoding = "utf-16-be" if steps & Step.BIG_ENDIAN else "utf-16-le"
    block = string.encode(encoding, "surrogatepass") + text[end:]
    require(len(block) == length)
    return block
