"""`ctz://`, through fsspec and the libraries that take its URLs."""

import io
import os
import pickle
import subprocess
import sys
import time
import uuid
from contextlib import ExitStack
from pathlib import Path

import duckdb
import fsspec
import pandas as pd
import pytest
from distributed import Client
from hypothesis import given, settings
from hypothesis import strategies as st

import ctxtree
import ctxtree.fsspec
from ctxtree import CtzError, compress, decompress

PATIENCE_SECONDS = 120
ROWS = 3000
CSV = b"n,square\n" + b"".join(b"%d,%d\n" % (n, n * n) for n in range(ROWS))
ARCHIVE = compress(CSV, 1, block_size=5000)
SQUARES = sum(n * n for n in range(ROWS))


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("x.csv.ctz").write_bytes(ARCHIVE)


@pytest.fixture(params=["local", "memory", "cached"])
def storage(request, tmp_path):
    """A folder's URL, and that of the data in it."""
    if request.param == "local":
        yield "data", "ctz://data"
        return
    folder = f"memory://{uuid.uuid4().hex}"
    yield folder, f"ctz://::{'simplecache::' * (request.param == 'cached')}{folder}"
    fsspec.filesystem("memory").rm(folder, recursive=True)


def stored(url):
    with fsspec.open(url) as file:
        return file.read()


def store(url, data):
    with fsspec.open(url, "wb") as file:
        file.write(data)


@pytest.mark.parametrize("compression", [None, "infer", "ctz"])
def test_data_is_compressed_and_decoded_once(storage, compression):
    plain, url = (f"{folder}/a.ctz" for folder in storage)
    with fsspec.open(url, "wt", compression=compression, newline="", level=1) as file:
        file.write(CSV.decode())
    assert stored(plain) == compress(CSV, 1)
    with fsspec.open_files(url.replace("a.ctz", "*"), compression=compression) as (file,):
        assert (file.size, file.read()) == (len(CSV), CSV)


def test_any_range_is_that_of_the_data():
    system, bound = fsspec.filesystem("ctz"), st.none() | st.integers(-len(CSV), len(CSV))

    @settings(max_examples=40)
    @given(bound, bound)
    def check(start, end):
        if expected := CSV[start:end]:
            assert system.cat_file("ctz://x.csv.ctz", start, end) == expected

    check()


def test_listings_have_true_sizes(storage):
    files = {"whole": ARCHIVE, "twice": ARCHIVE * 2, "cut": ARCHIVE[:-99], "plain": CSV}
    for name, data in files.items():
        store(f"{storage[0]}/{name}", data)
    system, folder = fsspec.url_to_fs(storage[1])
    sizes = {"whole": len(CSV), "twice": 2 * len(CSV), "cut": None, "plain": None}
    for listing in (
        system.ls(folder, detail=True),
        system.glob(f"{folder}/*", detail=True).values(),
        system.find(folder, detail=True).values(),
    ):
        found = {Path(i["name"]).name: (i["size"], i["compressed_size"]) for i in listing}
        assert found == {name: (sizes[name], len(files[name])) for name in files}
    assert stored(system.unstrip_protocol(system.glob(f"{folder}/w*")[0])) == CSV
    assert system.isfile(f"{folder}/cut")
    with pytest.raises(CtzError, match="/plain: "):
        system.size(f"{folder}/plain")
    with pytest.raises(FileNotFoundError):
        system.size(f"{folder}/missing")


def test_files_are_copied_moved_fetched_and_removed():
    system = fsspec.filesystem("ctz")
    system.makedirs("ctz://a/b")
    system.copy("ctz://x.csv.ctz", "ctz://a/b/copy.ctz")
    system.mv("ctz://a/b/copy.ctz", "ctz://a/moved.ctz")
    assert Path("a/moved.ctz").read_bytes() == ARCHIVE
    system.get("ctz://a/moved.ctz", "plain")
    system.put("plain", "ctz://put.ctz")
    assert Path("plain").read_bytes() == decompress(Path("put.ctz").read_bytes()) == CSV
    system.rm("ctz://a", recursive=True)
    assert not system.exists("ctz://a")


def test_a_refused_write_leaves_the_file_alone():
    system = fsspec.filesystem("ctz")
    for error, mode, options in (ValueError, "wb", {"level": 0}), (ValueError, "r+b", {}):
        with pytest.raises(error):
            system.open("x.csv.ctz", mode, **options)
    with pytest.raises(FileExistsError):
        system.open("x.csv.ctz", "xb")
    with pytest.raises(KeyError), system.transaction:  # noqa: PT012
        system.pipe("x.csv.ctz", b"other")
        raise KeyError
    Path("plain").write_bytes(CSV)
    with pytest.raises(CtzError, match="nothing can be appended"):
        system.open("plain", "ab")
    assert (Path("x.csv.ctz").read_bytes(), Path("plain").read_bytes()) == (ARCHIVE, CSV)
    with system.transaction:
        system.pipe("x.csv.ctz", b"other")
    assert system.cat("x.csv.ctz") == b"other"


@pytest.mark.skipif(os.name == "nt", reason="a drive letter is not lost")
def test_a_path_that_lost_its_root_is_read_but_never_written(tmp_path):
    url = f"ctz://{tmp_path.as_posix().lstrip('/')}/x.csv.ctz"
    assert stored(url) == CSV
    store(url, b"other")
    assert Path("x.csv.ctz").read_bytes() == ARCHIVE


def test_no_library_gets_the_descriptor_of_the_archive():
    with fsspec.open("ctz://x.csv.ctz") as file, pytest.raises(io.UnsupportedOperation):
        file.fileno()


def test_a_dictionary_is_an_object_or_a_path():
    lines = CSV.splitlines(keepends=True)
    dictionary = ctxtree.train_dictionary(lines[:300], level=1)
    Path("dictionary").write_bytes(dictionary.to_bytes())
    fsspec.filesystem("ctz", dictionary="dictionary").pipe("line", lines[99])
    assert Path("line").read_bytes() == compress(lines[99], dictionary=dictionary)
    lazy = fsspec.open("ctz://::file://line", ctz={"dictionary": dictionary})
    with pickle.loads(pickle.dumps(lazy)) as file:
        assert (file.size, file.read()) == (len(lines[99]), lines[99])
    with pytest.raises(CtzError, match="dictionary"):
        stored("ctz://line")


def test_the_url_needs_no_import_and_registers_no_compression():
    script = """
import fsspec
with fsspec.open("ctz://x.csv.ctz") as file:
    print(file.size, *fsspec.available_compressions())
"""
    size, *compressions = subprocess.check_output([sys.executable, "-c", script]).split()
    assert (int(size), b"ctz" in compressions) == (len(CSV), False)


@pytest.mark.parametrize("folder", ["ctz://", "ctz://::memory://pandas/"])
def test_pandas_reads_writes_and_appends(folder):
    table = pd.read_csv("ctz://x.csv.ctz")
    options = {"index": False, "lineterminator": "\n", "storage_options": {"level": 1}}
    table[:1000].to_csv(f"{folder}y.csv.ctz", **options)
    table[1000:].to_csv(f"{folder}y.csv.ctz", mode="a", header=False, **options)
    assert decompress(stored(folder.removeprefix("ctz://").strip(":") + "y.csv.ctz")) == CSV
    assert pd.concat(pd.read_csv(f"{folder}y.csv.ctz", chunksize=700)).equals(table)


@pytest.mark.skipif("dev" in duckdb.__version__, reason="its build for 3.14t drops a slash")
def test_duckdb_reads_globs_and_writes():
    with duckdb.connect() as database:
        database.register_filesystem(fsspec.filesystem("ctz"))
        for _ in "new", "again":
            database.sql("COPY (FROM read_csv('ctz://x.csv.ctz')) TO 'ctz://y.csv.ctz'")
            assert decompress(Path("y.csv.ctz").read_bytes()) == CSV
        total = database.sql("SELECT sum(square) FROM read_csv('ctz://*.ctz')").fetchall()
        assert total == [(2 * SQUARES,)]


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers, in another folder, that know nothing of ctxtree."""
    (elsewhere := tmp_path / "cluster").mkdir()
    place = {"cwd": elsewhere, "env": os.environ | {"DASK_TEMPORARY_DIRECTORY": str(elsewhere)}}
    local = "--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"
    with ExitStack() as running:

        def start(name, *flags):
            command = [sys.executable, "-m", f"distributed.cli.dask_{name}", *local, *flags]
            process = subprocess.Popen([*command, "--scheduler-file=file"], **place)
            running.enter_context(process)
            running.callback(process.kill)

        start("scheduler", "--port=0")
        for _ in range(2):
            start("worker", "--no-nanny", "--nthreads=1")
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not (elsewhere / "file").exists() and time.monotonic() < deadline:
            time.sleep(0.05)
        assert (elsewhere / "file").exists()
        with Client(scheduler_file=str(elsewhere / "file"), timeout=PATIENCE_SECONDS) as client:
            client.wait_for_workers(2, PATIENCE_SECONDS)
            yield client


def test_dask_splits_an_archive_among_separate_workers(cluster, monkeypatch):
    import dask.bag
    import dask.dataframe

    def read(**options):
        table = dask.dataframe.read_csv("ctz://x.csv.ctz", blocksize=4000, **options)
        lines = dask.bag.read_text("ctz://x.csv.ctz", blocksize=4000, **options)
        assert table.npartitions == lines.npartitions == len(CSV) // 4000
        assert (table.square.sum().compute(), "".join(lines.compute())) == (SQUARES, CSV.decode())
        return table

    with monkeypatch.context() as without_the_compression:
        without_the_compression.delitem(fsspec.utils.compressions, "ctz")
        read()
    table = read(compression=None)
    table.to_csv("ctz://out/*.ctz", index=False, header=False, storage_options={"level": 1})
    assert dask.bag.read_text("ctz://out/*.ctz").count().compute() == ROWS


@pytest.mark.parametrize("streaming", [True, False])
@pytest.mark.parametrize("chain", ["", "::file://"])
def test_datasets_loads_archives(tmp_path, monkeypatch, streaming, chain):
    monkeypatch.setenv("HF_HOME", str(tmp_path))
    # Its offline mode refuses to fetch any URL, even a local one.
    monkeypatch.setenv("HF_UPDATE_DOWNLOAD_COUNTS", "0")
    monkeypatch.setattr("socket.getaddrinfo", lambda *_, **__: pytest.fail("it used the network"))
    datasets = pytest.importorskip("datasets", reason="it is too heavy for the test extra")
    table = pd.read_csv(io.BytesIO(CSV))
    table.to_json("ctz://x.jsonl.ctz", orient="records", lines=True)
    for kind, name in ("csv", "x.csv.ctz"), ("json", "*.jsonl.ctz"):
        url = f"ctz://{chain}{tmp_path}/{name}"
        rows = datasets.load_dataset(
            kind, data_files=url, split="train", streaming=streaming, cache_dir=str(tmp_path / "c")
        )
        assert sum(row["square"] for row in rows) == SQUARES
