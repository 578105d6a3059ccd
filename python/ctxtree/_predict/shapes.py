"""Converts between a tree's leaves and its shape: its nodes in preorder, true for a branch."""

import reprlib
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any, TypeAlias

from ctxtree._alphabet import Alphabet, Symbols

# A context as columns, newest symbol first.
Path: TypeAlias = tuple[int, ...]


def spell(path: Path, alphabet: Alphabet) -> Any:
    """Return a context as users write it: a str, bytes, or a tuple of symbols."""
    symbols = [alphabet.symbols[column] for column in path]
    if alphabet.kind == "str":
        return "".join(symbols)
    return bytes(symbols) if alphabet.kind == "bytes" else tuple(symbols)


def _after_leaf(path: Path, size: int) -> Path | None:
    """The next node in preorder, if there is one."""
    while path and path[-1] == size - 1:
        path = path[:-1]
    return (*path[:-1], path[-1] + 1) if path else None


def leaf_paths(shape: Iterable[bool], size: int) -> Iterator[Path]:
    path: Path = ()
    for is_branch in shape:
        if is_branch:
            path = (*path, 0)
        else:
            yield path
            path = _after_leaf(path, size) or ()


def shape_of(leaves: Iterable[Symbols], alphabet: Alphabet, depth: int) -> list[bool]:
    """Return the shape of a complete tree no deeper than `depth`, or say what is wrong."""
    if isinstance(leaves, str | bytes) or not isinstance(leaves, Iterable):
        raise TypeError(f"leaves must be a list of contexts, not {reprlib.repr(leaves)}")
    paths = sorted(
        tuple(alphabet.columns(leaf, f"leaves[{index}]").tolist())
        for index, leaf in enumerate(leaves)
    )

    def show(path: Path) -> str:
        return repr(spell(path, alphabet))

    if len(deepest := max(paths, key=len, default=())) > depth:
        raise ValueError(f"the leaf {show(deepest)} is deeper than the model's depth, {depth}")
    for path, later in pairwise(paths):
        if later[: len(path)] == path:
            fault = "is named twice" if later == path else f"lies below the leaf {show(path)}"
            raise ValueError(f"leaves is not a complete tree: {show(later)} {fault}")

    shape: list[bool] = []
    upcoming: Path | None = ()
    remaining = iter(paths)
    while upcoming is not None:
        node, leaf = upcoming, next(remaining, None)
        while leaf is not None and leaf != node and leaf[: len(node)] == node:
            shape.append(True)
            node = (*node, 0)
        if leaf != node:
            raise ValueError(
                f"leaves is not a complete tree: no leaf covers the context {show(node)} "
                "(contexts are written newest symbol first)"
            )
        shape.append(False)
        upcoming = _after_leaf(node, len(alphabet))
    return shape
