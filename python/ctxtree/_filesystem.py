"""The `ctz://` file system, which fsspec finds by its entry point.

It is apart from `ctxtree.fsspec`, whose import makes Dask take a `.ctz` file for one that cannot
be split.
"""

import io
import os
import re
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

from ctxtree import CtzError, CtzFile, Dictionary
from ctxtree._compression.dictionary import loaded
from ctxtree._compression.options import checked_options
from ctxtree._compression.whole import read_reference
from ctxtree._extras import missing_extra

try:
    import fsspec
    from fsspec.implementations.chained import ChainedFileSystem
    from fsspec.implementations.local import LocalFileSystem
except ImportError as error:
    raise missing_extra("ctz:// needs fsspec 2025.10 or later", "fsspec") from error

Info = dict[str, Any]

_OPTIONS = ("level", "dictionary", "threads", "block_size", "memlimit", "long", "reference")


class DataFile(CtzFile):
    """The data of an archive. Closing it closes the target's file too."""

    is_ctz_data = True
    """Has the compression of `ctxtree.fsspec` pass this file through."""

    def __init__(self, archive: Any, path: str, mode: str, **options: Any) -> None:
        self._archive = archive
        try:
            super().__init__(archive, mode, **options)
        except BaseException:
            archive.close()
            raise
        self.name = self.path = path

    @cached_property
    def size(self) -> int | None:
        if not self.seekable():
            return None
        position = self.tell()
        try:
            return self.seek(0, io.SEEK_END)
        finally:
            self.seek(position)

    def fileno(self) -> int:
        """A library that was given the archive's would read or write past the codec."""
        raise io.UnsupportedOperation("the data of an archive has no descriptor")

    def close(self) -> None:
        try:
            super().close()
        finally:
            self._archive.close()

    def commit(self) -> None:
        self.close()
        self._archive.commit()

    def discard(self) -> None:
        self.close()
        self._archive.discard()


def _left_to_target(name: str) -> Callable[..., Any]:
    """A method that needs no data."""

    def method(self: "CtzFileSystem", *arguments: Any, **keywords: Any) -> Any:
        keywords = {key: _without_protocol(value) for key, value in keywords.items()}
        return getattr(self.target, name)(*map(_without_protocol, arguments), **keywords)

    return method


class CtzFileSystem(ChainedFileSystem):
    """Shows each archive of another file system, by default the local one, as its data.

    It takes `level`, `dictionary`, `threads`, `block_size`, `memlimit`, `long` and `reference` as
    `ctxtree.open` does. The dictionary and the reference may also be local paths.
    """

    protocol = "ctz"
    # A cached instance would keep a dictionary whose file has changed. The target is cached.
    cachable = False

    def __init__(
        self,
        target_protocol: str | None = None,
        target_options: dict[str, Any] | None = None,
        **options: Any,
    ) -> None:
        self._options = _take_options(options)
        super().__init__(**options)
        # Under the usual name, `fs`, fsspec would open the files of a caching target past us.
        self.target = fsspec.filesystem(target_protocol or "file", **(target_options or {}))
        self._is_chained = target_protocol is not None
        # These are class methods, but only an instance knows the target. So a relative path is
        # made whole before Dask sends it to a worker.
        self._strip_protocol = lambda path: self.target._strip_protocol(_without_protocol(path))
        self._parent = lambda path: self.target._parent(_without_protocol(path))

    def unstrip_protocol(self, name: str) -> str:
        path = _without_protocol(name)
        return "ctz://" + (f"::{self.target.unstrip_protocol(path)}" if self._is_chained else path)

    def _open(
        self,
        path: str,
        mode: str = "rb",
        block_size: int | None = None,
        autocommit: bool = True,
        **given: Any,
    ) -> DataFile:
        """`block_size` is fsspec's here: that of the target's buffer."""
        if mode not in ("rb", "wb", "xb", "ab"):
            raise ValueError(f"the mode of an archive must be r, w, x or a, not {mode!r}")
        options = self._options | _take_options(given)
        if mode == "ab":
            self._refuse_foreign(path)
        if mode == "rb" and isinstance(self.target, LocalFileSystem):
            path = _with_lost_root(path)
        if not autocommit:
            given["autocommit"] = False
        archive = self.target.open(path, mode, block_size=block_size, **given)
        return DataFile(archive, path, mode, **options)

    def _refuse_foreign(self, path: str) -> None:
        if self.target.exists(path) and self.target.size(path):
            try:
                with self._open(path) as file:
                    file.seek(1)
            except CtzError as error:
                raise CtzError(f"{path}: {error}, so nothing can be appended to it") from None

    def info(self, path: str, **options: Any) -> Info:
        """What the target knows, with the size of the data. The archive's is `compressed_size`."""
        return self._sized(self.target.info(_without_protocol(path), **options))

    def ls(self, path: str, detail: bool = True, **options: Any) -> Any:
        found = self.target.ls(_without_protocol(path), detail=detail, **options)
        return [*map(self._listed, found)] if detail else found

    # The defaults of these two would open every archive that they pass.

    def find(self, path: str, *arguments: Any, **options: Any) -> Any:
        return self._found(self.target.find(_without_protocol(path), *arguments, **options))

    def glob(self, path: str, *arguments: Any, **options: Any) -> Any:
        return self._found(self.target.glob(_without_protocol(path), *arguments, **options))

    def _found(self, found: list[str] | dict[str, Info]) -> list[str] | dict[str, Info]:
        if isinstance(found, list):
            return found
        # A name that is a URL, as on the web, would be taken for that of the archive itself.
        return {
            f"ctz://{path}" if "://" in path else path: self._listed(info or self.target.info(path))
            for path, info in found.items()
        }

    def _listed(self, info: Info) -> Info:
        """A file that is no archive, or is still being written, must not hide the others."""
        try:
            return self._sized(info)
        except (CtzError, OSError):
            return {**info, "size": None, "compressed_size": info["size"]}

    def _sized(self, info: Info) -> Info:
        if info["type"] == "directory":
            return info
        try:
            with self._open(info["name"]) as file:
                return {**info, "size": file.size, "compressed_size": info["size"]}
        except CtzError as error:
            raise CtzError(f"{info['name']}: {error}") from None

    exists = _left_to_target("exists")
    isdir = _left_to_target("isdir")
    isfile = _left_to_target("isfile")
    created = _left_to_target("created")
    modified = _left_to_target("modified")
    checksum = _left_to_target("checksum")
    ukey = _left_to_target("ukey")
    mkdir = _left_to_target("mkdir")
    makedirs = _left_to_target("makedirs")
    rmdir = _left_to_target("rmdir")
    rm = _left_to_target("rm")
    rm_file = _left_to_target("rm_file")
    cp_file = _left_to_target("cp_file")
    mv = _left_to_target("mv")
    invalidate_cache = _left_to_target("invalidate_cache")


def _without_protocol(path: Any) -> Any:
    if isinstance(path, list):
        return [*map(_without_protocol, path)]
    return re.sub("^ctz://(::)?", "", path) if isinstance(path, str) else path


def _with_lost_root(path: str) -> str:
    """Hugging Face's `datasets` turns `ctz:///a/b` into `ctz://a/b`, which is relative."""
    if os.path.lexists(path):
        return path
    rooted = path.removeprefix(os.getcwd())
    return rooted if rooted.startswith("/") and os.path.isfile(rooted) else path


def _take_options(given: dict[str, Any]) -> dict[str, Any]:
    """Remove ours from `given`. They are tried, so that a wrong one costs no file its contents."""
    options = {name: given.pop(name) for name in _OPTIONS if name in given}
    if isinstance(path := options.get("dictionary"), str | os.PathLike):
        options["dictionary"] = Dictionary(Path(path).read_bytes())
    if isinstance(path := options.get("reference"), str | os.PathLike):
        settings = checked_options(dictionary=loaded(options.get("dictionary")))
        options["reference"] = read_reference(os.fspath(path), settings)
    if options:
        CtzFile(io.BytesIO(), **options).close()
    return options
