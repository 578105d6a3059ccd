"""Importing this module gives fsspec the compression "ctz", which it infers from `.ctz`.

fsspec has no entry points for compressions, and is too slow to load with `import ctxtree`.
"""

from ctxtree import CtzFile
from ctxtree._extras import missing_extra

try:
    from fsspec.compression import register_compression
except ImportError as error:
    raise missing_extra("ctxtree.fsspec needs fsspec", "fsspec") from error

__all__: list[str] = []


class _Name(str):
    """The name that fsspec infers. A worker that unpickles it thereby imports this module."""


register_compression(_Name("ctz"), CtzFile, "ctz", force=True)
