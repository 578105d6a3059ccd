"""Context-tree weighting: a compressor and exact sequential predictors."""

from importlib import import_module as _import_module

from ctxtree._compression import compress, decompress
from ctxtree._native import __version__
from ctxtree._native.frame import CtzError

__all__ = ["CtzError", "__version__", "compress", "decompress"]

_SUBMODULES = ("codes", "counters", "experiments", "mml", "reference", "verify")


def __getattr__(name: str) -> object:
    """Load the rest on first use: it needs NumPy, whose import would slow every `ctz` run."""
    if name in _SUBMODULES:
        return _import_module(f"ctxtree.{name}")
    if not name.startswith("_"):
        predict = _import_module("ctxtree._predict")
        if name in predict.__all__:
            globals()[name] = getattr(predict, name)
            return globals()[name]
    raise AttributeError(f"module 'ctxtree' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *_SUBMODULES, *_import_module("ctxtree._predict").__all__})
