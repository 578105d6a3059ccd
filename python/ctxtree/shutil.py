"""Importing this module gives `shutil` the archive format "ctztar", with the suffix `.tar.ctz`.

`import ctxtree` does not do it, since loading `shutil` would slow every start of `ctz`.
"""

import contextlib
import logging
import os
import shutil
import sys
import tarfile
from typing import Any

from ctxtree import CtzError, CtzFile

__all__: list[str] = []

_FORMAT = "ctztar"
_SUFFIX = ".tar.ctz"
_DESCRIPTION = "ctz'ed tar-file"


def _make(
    base_name: str,
    base_dir: str,
    *,
    root_dir: str | None = None,
    owner: str | None = None,
    group: str | None = None,
    dry_run: bool = False,
    logger: logging.Logger | None = None,
) -> str:
    """Do for `shutil.make_archive` what its own tar formats do."""
    name = os.fspath(base_name) + _SUFFIX
    source = base_dir
    if root_dir is not None:
        name, source = os.path.abspath(name), os.path.join(root_dir, base_dir)
    if logger is not None:
        logger.info("creating %s", name)
    if dry_run:
        return name

    os.lstat(source)  # A mistyped source must not cost an earlier archive.
    os.makedirs(os.path.dirname(name) or os.curdir, exist_ok=True)
    ownership = _ownership(owner, group)

    def set_ownership(member: tarfile.TarInfo) -> tarfile.TarInfo:
        for field, value in ownership.items():
            setattr(member, field, value)
        return member

    file = CtzFile(name, "w")
    try:
        # Told the archive's name, tarfile leaves it out where it lies inside the source.
        with file, tarfile.open(name, "w|", file) as tar:
            tar.add(source, os.fspath(base_dir), filter=set_ownership)
    except BaseException:
        # What was written is a valid frame, and would pass for the whole archive.
        with contextlib.suppress(OSError):
            os.unlink(name)
        raise
    return name


def _ownership(owner: str | None, group: str | None) -> dict[str, int | str]:
    """The fields of a tar header to replace. As in `shutil`, an unknown name changes nothing."""
    fields: dict[str, int | str] = {}
    if sys.platform != "win32":
        import grp
        import pwd

        if owner is not None:
            with contextlib.suppress(KeyError):
                fields.update(uid=pwd.getpwnam(owner).pw_uid, uname=owner)
        if group is not None:
            with contextlib.suppress(KeyError):
                fields.update(gid=grp.getgrnam(group).gr_gid, gname=group)
    return fields


def _unpack(filename: str, extract_dir: str, *, filter: Any = None) -> None:
    """Extract for `shutil.unpack_archive`, by default through tarfile's "data" filter."""
    if not hasattr(tarfile, "data_filter"):
        raise shutil.ReadError(
            f"cannot unpack {filename} safely: tarfile has no filters before Python 3.11.4"
        )
    try:
        with CtzFile(filename) as file, tarfile.open(fileobj=file, mode="r:") as tar:
            tar.extractall(extract_dir, filter=filter or tar.extraction_filter or "data")
            # tarfile stops at its own end mark, and would miss damage behind it.
            while file.read1():
                pass
    except (CtzError, tarfile.ReadError) as error:
        raise shutil.ReadError(f"cannot unpack {filename}: {error}") from error


# From Python 3.12, this spares the process a change of its working folder.
_make.supports_root_dir = True  # type: ignore[attr-defined]
shutil.register_archive_format(_FORMAT, _make, description=_DESCRIPTION)
with contextlib.suppress(KeyError):  # A reload would find the suffix taken.
    shutil.unregister_unpack_format(_FORMAT)
shutil.register_unpack_format(_FORMAT, [_SUFFIX], _unpack, description=_DESCRIPTION)
