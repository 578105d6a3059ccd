"""Context-tree weighting: a compressor and exact sequential predictors."""

from ctxtree._native import __version__

__all__ = ["__version__"]
