"""The forms in which bits reach a counter."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ctxtree._arguments import check_unmasked
from ctxtree._native import counter as native
from ctxtree._pickles import seal, unseal
from ctxtree.counters import _checks

# Contexts are numbered in 32 bits, and a byte brings at most eight new ones.
_MAX_BYTES = 2**29 - 1


class Packed(NamedTuple):
    """Checked data, as the extension takes it. Contexts are numbered from 0."""

    bits: NDArray[np.uint8]
    contexts: NDArray[np.uint32] | None
    context_count: int


class ContextBits:
    """Bits in the order that a model meets them, each with the context that it came in.

    `contexts` holds an integer for each bit; only their equality matters. A counter keeps one
    state for each context, and its tables learn from them all.
    """

    def __init__(self, bits: ArrayLike, contexts: ArrayLike) -> None:
        values, labels = (
            _bit_array(bits).copy(),
            _flat(np.asarray(check_unmasked("contexts", contexts))),
        )
        if labels.shape != values.shape:
            raise ValueError(f"{len(values)} bits need as many contexts, not shape {labels.shape}")
        if labels.size and labels.dtype.kind not in "biu":
            raise TypeError(f"contexts must be integers, not {labels.dtype}")
        self._packed = _numbered(values, np.unique(labels, return_inverse=True)[1])

    @classmethod
    def from_bytes(cls, data: bytes | bytearray | memoryview, order: int = 2) -> Self:
        """The bits of `data`, high bit first.

        A bit's context is the `order` bytes before it and the higher bits of its own byte. The
        result takes 40 bytes of memory for each byte.
        """
        order = _checks.integer("order", order, 0, 8)
        if (size := memoryview(data).nbytes) > _MAX_BYTES:
            raise ValueError(f"data must be at most {_MAX_BYTES} bytes, not {size}")
        data = bytes(data)
        bits = np.unpackbits(np.frombuffer(data, np.uint8))
        result = cls.__new__(cls)
        result._packed = _numbered(bits, native.byte_contexts(data, order))
        return result

    @property
    def bits(self) -> NDArray[np.uint8]:
        """The bits, as an array of 0 and 1."""
        return self._packed.bits

    @property
    def contexts(self) -> NDArray[np.uint32]:
        """The context of each bit, renumbered from 0."""
        return _contexts(self._packed)

    def __len__(self) -> int:
        return len(self.bits)

    def __getstate__(self) -> dict[str, Any]:
        return seal(bits=self.bits.tobytes(), contexts=self.contexts.astype("<u4").tobytes())

    def __setstate__(self, state: dict[str, Any]) -> None:
        fields = unseal(state, self)
        bits = np.frombuffer(fields["bits"], np.uint8)
        self._packed = _numbered(bits, np.frombuffer(fields["contexts"], "<u4").copy())

    def __repr__(self) -> str:
        return f"<ContextBits: {len(self)} bits in {self._packed.context_count} contexts>"


Data: TypeAlias = ArrayLike | ContextBits | Packed | Sequence[ArrayLike | ContextBits]


def pack(data: Data) -> Packed:
    """Check one bit sequence, a `ContextBits`, or several of either that share no context."""
    if isinstance(data, Packed):
        return data
    if isinstance(data, ContextBits):
        return data._packed
    if isinstance(data, np.ndarray) and data.ndim == 2 and data.shape[1] != 1:
        rows, length = data.shape
        bits = _as_bits(_checks.numbers("bits", data))
        return _numbered(bits.ravel(), np.repeat(np.arange(rows), length))
    if isinstance(data, list | tuple) and data and hasattr(data[0], "__len__"):
        if all(isinstance(piece, str) and len(piece) == 1 for piece in data):
            raise TypeError(f"bits must be the numbers 0 and 1 or one string, not {data[0]!r}")
        return _join(data)
    return Packed(_bit_array(data), None, 1)


def built_in() -> Packed:
    """The synthetic sequences that stand in where no data is given."""
    return _numbered(*native.built_in_bits())


def _join(pieces: Sequence[Any]) -> Packed:
    parts = []
    for index, piece in enumerate(pieces):
        try:
            parts.append(pack(piece))
        except (TypeError, ValueError) as error:
            raise type(error)(f"sequence {index}: {error}") from None
    counts = np.array([part.context_count for part in parts], np.uint32)
    firsts = np.repeat(counts.cumsum(dtype=np.uint32) - counts, [len(p.bits) for p in parts])
    contexts = np.concatenate([_contexts(part) for part in parts]) + firsts
    return _numbered(np.concatenate([part.bits for part in parts]), contexts)


def _contexts(data: Packed) -> NDArray[np.uint32]:
    return np.zeros(len(data.bits), np.uint32) if data.contexts is None else data.contexts


def _numbered(bits: NDArray[np.uint8], contexts: NDArray[Any]) -> Packed:
    contexts = contexts.astype(np.uint32, copy=False)
    bits.flags.writeable = contexts.flags.writeable = False
    return Packed(bits, contexts, int(contexts.max()) + 1 if contexts.size else 0)


def _bit_array(bits: object) -> NDArray[np.uint8]:
    if isinstance(bits, str):
        characters = np.array(list(bits), dtype="U1")
        _checks.require("bits", characters, np.isin(characters, ["0", "1"]), "must be 0 or 1")
        bits = characters == "1"
    elif isinstance(bits, bytes | bytearray | memoryview):
        bits = np.frombuffer(bytes(bits), np.uint8)
        rule = "must be 0 or 1 (ContextBits.from_bytes takes whole bytes)"
        _checks.require("bits", bits, bits <= 1, rule)
    elif not hasattr(bits, "__len__"):
        raise TypeError(f"bits must be a sequence of 0 and 1, not {bits!r}")
    array = _flat(_checks.numbers("bits", bits))
    if array.ndim != 1:
        raise ValueError(f"bits must have one dimension, not shape {array.shape}")
    return _as_bits(array)


def _flat(array: NDArray[Any]) -> NDArray[Any]:
    """A column is one sequence, and not many of one bit each."""
    return array[:, 0] if array.shape[1:] == (1,) else array


def _as_bits(array: NDArray[Any]) -> NDArray[np.uint8]:
    if array.dtype.kind not in "bu" or array.max(initial=0) > 1:
        _checks.require("bits", array, (array == 0) | (array == 1), "must be 0 or 1")
    return np.ascontiguousarray(array, np.uint8)
