"""`compress_files`: the batch of `ctz`, run here or a file at a time on an executor."""

from __future__ import annotations

import builtins
import copy
import errno
import glob
import os
import queue
import re
import stat
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from ctxtree._compression.dictionary import Dictionary, loaded
from ctxtree._compression.file import CtzFile
from ctxtree._compression.options import DEFAULT_LEVEL, checked_options
from ctxtree._compression.shipping import DictionaryHandle, run_with
from ctxtree._ctz.batch import Batch
from ctxtree._ctz.command import STANDARD_STREAM, Settings
from ctxtree._ctz.inputs import (
    TEMPORARY_PREFIX,
    Input,
    OutputExists,
    Refusal,
    found_input,
    inputs_at,
    named_input,
)
from ctxtree._ctz.plan import planned
from ctxtree._ctz.progress import Progress
from ctxtree._ctz.remote import AnyStorage, is_url, local, os_errors, resolved
from ctxtree._ctz.report import Outcome, Report, Totals
from ctxtree._native.dictionary import Loaded

_STORAGE = AnyStorage()
_WILDCARD = re.compile(r"[*?[]")
# Each question to an object store takes a round trip.
_PLANNING_THREADS = 16
_MOST_IN_FLIGHT = 10_000


@dataclass(frozen=True)
class FileResult:
    """What `compress_files` made of one file."""

    source: str
    """The path or URL that was read."""
    target: str | None
    """The archive; None if the file did not get as far as a name for it."""
    size: int
    """Of the data, unpacked if it was recompressed; 0 after an error."""
    compressed_size: int
    """Of the archive."""
    error: Exception | None
    """None if all went well."""
    skipped: bool
    """It was left alone, since its archive exists or it is one."""


FileResult.__module__ = "ctxtree"


def compress_files(
    sources: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    output_dir: str | os.PathLike[str] | None = None,
    *,
    level: int = DEFAULT_LEVEL,
    recompress: bool = False,
    skip_existing: bool = False,
    overwrite: bool = False,
    verify: bool = False,
    remove: bool = False,
    long: int = False,
    dictionary: Dictionary | None = None,
    threads: int = 0,
    executor: Executor | None = None,
    progress: bool = False,
) -> list[FileResult]:
    """Compress each file to an archive of its own, as `ctz -r` does, and return their results.

    A bad file does not stop the rest, and raises nothing: look at each result's `error`.

    Args:
        sources: A file, a folder, a glob, an fsspec URL of any of those, or several.
        output_dir: A folder or URL for the archives; by default each lies beside its source. A
            file keeps its path below the folder, or the glob's first wildcard, that found it.
        level: From 1 (fastest) to 9 (smallest).
        recompress: Unpack gzip, bzip2, xz, zstd and ctz first; `x.log.gz` becomes `x.log.ctz`.
        skip_existing: Leave alone a file whose archive exists, to go on with a stopped job.
        overwrite: Replace an archive that exists, where it would be an error.
        verify: Decode each archive and compare it, before it gets its name.
        remove: Remove each source once its archive is stored. With `recompress` it verifies too.
        long: As in `compress`, within each file.
        dictionary: As in `compress`.
        threads: As in `compress`; with an executor, how many files are submitted at once, and
            0 for as many as it takes.
        executor: A `concurrent.futures` executor, which gets a task of one thread for each file.
            Only names are sent, so its workers must see the same paths. A task may be run again
            if its worker dies.
        progress: Show a bar and a total on standard error.
    """
    settings = _Arguments()
    settings.options = checked_options(
        level, threads=threads, executor=executor, dictionary=loaded(dictionary), long=long
    )
    names = [sources] if isinstance(sources, str | bytes | os.PathLike) else sources
    settings.files = [_path(name) for name in names]
    settings.output_dir = None if output_dir is None else _path(output_dir)
    settings.recompress, settings.skip_existing = recompress, skip_existing
    settings.verify, settings.remove, settings.force = verify, remove, overwrite
    plan = _plan(settings)
    report, totals, results = _Remarks(settings, progress), Totals(), {}
    with ExitStack() as stack:
        if executor is None:
            outcomes = Batch(settings, plan, report, _STORAGE).outcomes()
        else:
            outcomes = _Dispatch(settings, plan, report).outcomes(executor)
        for outcome in stack.enter_context(closing(outcomes)):
            totals.add(outcome)
            results[id(outcome.found)] = _result(outcome)
    if progress:
        report.say(totals.line(settings.action))
    for remark in report.remarks:
        warnings.warn(remark, stacklevel=2)
    return [results[id(found)] for found in plan]


class _Arguments(Settings):
    recursive = True

    def spelled(self, flag: str) -> str:
        return "overwrite=True" if flag == "-f" else f"{flag.removeprefix('--')}=True"


class _Remarks(Report):
    def __init__(self, settings: Settings, is_watched: bool) -> None:
        super().__init__(settings, is_watched)
        self.remarks: list[str] = []

    def remark(self, name: str, message: str) -> None:
        self.remarks.append(f"{name}: {message}")


def _path(name: str | os.PathLike[str]) -> str:
    path = os.fsdecode(name)
    if not path:
        raise ValueError("a path is empty")
    if is_url(path):
        resolved(path)  # An unknown protocol is the caller's mistake, and no file's fault.
    return os.path.join(os.curdir, path) if path == STANDARD_STREAM else path


def _plan(settings: Settings) -> list[Input]:
    def find(name: str) -> list[Input]:
        try:
            with os_errors():
                return [*(_remote_inputs if is_url(name) else _local_inputs)(name, settings)]
        except OSError as error:
            return [Input(name, False, error=error)]

    with ThreadPoolExecutor(_PLANNING_THREADS) as pool:
        is_remote = any(map(is_url, [*settings.files, settings.output_dir or ""]))
        spread = pool.map if is_remote else map
        inputs = [found for listed in spread(find, settings.files) for found in listed]
        plan = planned(inputs, settings, _STORAGE, spread)
    return [found for found in plan if not (found.was_found and found.skipped_since)]


def _local_inputs(name: str, settings: Settings) -> Iterator[Input]:
    path = local(name)
    if os.path.lexists(path) or not _WILDCARD.search(path):
        for found in inputs_at(path, settings):
            yield found._replace(path=name) if found.path == path else found
        return
    if not (matches := sorted(glob.glob(path, recursive=True))):
        raise FileNotFoundError(errno.ENOENT, "No file matches", name)
    top = os.path.dirname(_WILDCARD.split(path)[0])
    for match in matches:
        if not stat.S_ISDIR(mode := os.lstat(match).st_mode):
            yield found_input(match, os.path.relpath(match, top or os.curdir), mode, settings)


def _remote_inputs(url: str, settings: Settings) -> Iterator[Input]:
    system, path = resolved(url)
    system.invalidate_cache(path)
    if system.isfile(path):
        yield named_input(url, stat.S_IFREG, settings)
        return
    is_glob = bool(_WILDCARD.search(path))
    listing = system.glob(path, detail=True) if is_glob else system.find(path, detail=True)
    if not (listing or system.isdir(path)):
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), url)
    top = _WILDCARD.split(path)[0].rpartition("/")[0] if is_glob else path.rstrip("/")
    # In a chain of URLs, the path belongs to the first that has one.
    head, chained, rest = url.partition("::") if "://" in url.split("::")[0] else (url, "", "")
    caches = "".join(re.findall(r"^(?:\w+::)+", head))
    outputs = _STORAGE.canonical(settings.output_dir or url).rstrip("/") + "/"
    has_outputs_below = not _STORAGE.canonical(url).startswith(outputs.rstrip("/"))
    for name, info in sorted(listing.items()):
        whole = system.unstrip_protocol(name)
        if info["type"] != "directory" and not (has_outputs_below and whole.startswith(outputs)):
            below = name[len(top) :].lstrip("/")
            found = found_input(caches + whole + chained + rest, below, stat.S_IFREG, settings)
            if ".." in below.split("/"):
                found = found._replace(error=Refusal("its name leads out of its folder"))
            yield found._replace(size=info.get("size"))


class _Dispatch:
    """Gives each file to an executor."""

    def __init__(self, settings: Settings, plan: list[Input], report: _Remarks) -> None:
        self._plan, self._report, self._options = plan, report, settings.options
        self._totals, self._name = Totals(), Batch.title(settings)
        self._settings = sent = copy.copy(settings)
        sent.options = settings.options._replace(threads=1, executor=None, dictionary=None)
        sent.files, sent.job_id = [], os.urandom(8).hex()
        self._running: dict[Future[_Answer | None], Input] = {}
        self._ended: queue.SimpleQueue[Future[_Answer | None]] = queue.SimpleQueue()

    def outcomes(self, executor: Executor) -> Generator[Outcome, None, None]:
        totals = self._totals
        with ExitStack() as stack:
            stack.callback(self._clean_up)
            if self._report.is_watched:
                size = Batch.total_size(self._plan)
                stack.enter_context(
                    Progress(
                        self._name, size, lambda: (totals.read, totals.consumed, totals.produced)
                    )
                )
            for outcome in self._run(executor):
                totals.add(outcome)
                yield outcome

    def _run(self, executor: Executor) -> Iterator[Outcome]:
        yield from (Outcome(found, found.error) for found in self._plan if not found.is_due)
        waiting = deque((found, False) for found in self._plan if found.is_due)
        most = self._options.threads or _MOST_IN_FLIGHT
        # Until the workers have the dictionary, every task that is in flight must bring it.
        window = most if self._options.dictionary is None else 1
        while waiting or self._running:
            if waiting and len(self._running) < window:
                found, sends_dictionary = waiting.popleft()
                try:
                    self._submit(executor, found, sends_dictionary)
                except Exception as error:
                    yield Outcome(found, error)
                continue
            future = self._ended.get()
            found = self._running.pop(future)
            try:
                answer = future.result()
            except Exception as error:
                yield Outcome(found, error)
                continue
            if answer is None:
                waiting.appendleft((found, True))
            else:
                window = min(window + 1, most)
                self._report.remarks += answer[1]
                yield answer[0]._replace(found=found)

    def _submit(self, executor: Executor, found: Input, sends_dictionary: bool) -> None:
        assert found.target is not None
        # A worker has its own working folder.
        sent = found._replace(path=_absolute(found.path), target=_absolute(found.target))
        task: Callable[[], Any] = partial(_work_on, sent, self._settings)
        if (dictionary := self._options.dictionary) is not None:
            task = partial(run_with, DictionaryHandle.of(dictionary, sends_dictionary), task)
        future = executor.submit(task)
        self._running[future] = found
        future.add_done_callback(self._ended.put)

    def _clean_up(self) -> None:
        """A worker that was killed has left its temporary file."""
        for future in self._running:
            future.cancel()
        targets = {found.target for found in self._plan if found.is_due and found.target}
        for folder in {os.path.dirname(target) for target in targets}:
            _STORAGE.remove_all(folder, f"{TEMPORARY_PREFIX}{self._settings.job_id}")


_Answer = tuple[Outcome, list[str]]


def _work_on(found: Input, settings: Settings, dictionary: Loaded | None = None) -> _Answer:
    """On a worker, perhaps after another has done some or all of it."""
    assert found.target is not None
    settings = copy.copy(settings)
    settings.options = settings.options._replace(dictionary=dictionary)
    report = _Remarks(settings, is_watched=False)
    [outcome] = Batch(settings, [found], report, _STORAGE).outcomes()
    is_gone = isinstance(outcome.fault, FileNotFoundError) and not _STORAGE.exists(found.path)
    if is_gone and settings.remove and (sizes := _sizes_of(found.target)):
        outcome = Outcome(found, consumed=sizes[0], produced=sizes[1])
    return outcome, report.remarks


def _absolute(path: str) -> str:
    return path if is_url(path) else os.path.join(os.getcwd(), local(path))


def _sizes_of(archive: str) -> tuple[int, int] | None:
    """Those of its data and of itself; None unless it is a whole archive."""
    with suppress(OSError), os_errors():
        system, path = resolved(archive) if is_url(archive) else (builtins, local(archive))
        with system.open(path, "rb") as file, CtzFile(file) as data:
            return data.seek(0, os.SEEK_END), file.seek(0, os.SEEK_END)
    return None


def _result(outcome: Outcome) -> FileResult:
    found, error = outcome.found, outcome.fault
    sizes = outcome.consumed, outcome.produced
    if isinstance(error, Refusal):
        error = (FileExistsError if isinstance(error, OutputExists) else ValueError)(str(error))
    elif found.is_done and found.target and not error:
        sizes = _sizes_of(found.target) or sizes
    return FileResult(found.path, found.target, *sizes, error, not (error or found.is_due))
