"""The numcodecs and Zarr codecs, under the real libraries."""

import importlib.metadata
import json
import pickle
import subprocess
import sys
import zipfile
from pathlib import Path

import numcodecs
import numpy as np
import pytest
import zarr

from ctxtree import CtzError, compress, decompress
from ctxtree.numcodecs import Ctz
from ctxtree.zarr import CtzCodec

GRID = (np.arange(600, dtype="<i4") % 37).reshape(20, 30)
ARCHIVE = compress(GRID, 1)
ARRAYS = {
    "C order": GRID,
    "Fortran order": np.asfortranarray(GRID),
    "big-endian": GRID.astype(">f8"),
    "dates": GRID.astype("M8[s]"),
    "text": GRID.astype("U3"),
    "records": GRID.astype([("when", "M8[s]"), ("count", "u1")]),
    "empty": GRID[:0],
    "scalar": np.array(2.5),
}


def create(folder, zarr_format, **options):
    codec = Ctz(level=1) if zarr_format == 2 else CtzCodec(level=1)
    options = {"chunks": (10, 16), "dtype": GRID.dtype, "compressors": codec} | options
    return zarr.create_array(folder, shape=GRID.shape, zarr_format=zarr_format, **options)


@pytest.mark.parametrize("array", ARRAYS.values(), ids=ARRAYS)
def test_numcodecs_keeps_an_array_as_it_lies_in_memory(array):
    encoded = Ctz(1).encode(array)
    assert encoded == compress(array if array.flags.c_contiguous else array.T, 1)
    assert Ctz().decode(encoded) == array.tobytes("A")
    out = np.zeros_like(array)
    assert Ctz().decode(np.frombuffer(encoded, "u1"), out=out) is out
    np.testing.assert_array_equal(out, array)


def test_numcodecs_fills_plain_buffers():
    out = bytearray(GRID.nbytes + 2)
    Ctz().decode(memoryview(ARCHIVE), out=memoryview(out)[1:-1])
    assert out == b"\0" + GRID.tobytes() + b"\0"


@pytest.mark.parametrize(
    ("archive", "out", "error", "message"),
    [
        (ARCHIVE, np.zeros(599, "i4"), CtzError, "at least 2400 bytes"),
        (ARCHIVE, np.zeros(601, "i4"), ValueError, "room for 2404 bytes, but the data has 2400"),
        (ARCHIVE, np.frombuffer(bytes(2400), "i4"), ValueError, "read-only"),
        (ARCHIVE, np.zeros(1200, "i4")[::2], ValueError, "contiguous"),
        (ARCHIVE, np.zeros(300, object), TypeError, "object arrays"),
        (ARCHIVE[:-1], np.zeros(600, "i4"), CtzError, "truncated"),
    ],
    ids=["small", "large", "read-only", "strided", "objects", "truncated"],
)
def test_numcodecs_leaves_out_alone_after_an_error(archive, out, error, message):
    with pytest.raises(error, match=message):
        Ctz().decode(archive, out=out)
    assert not out.any()


@pytest.mark.parametrize(
    "name",
    ["format-2", "format-2-dictionary", "format-3", "format-3-dictionary", "format-3-shards"],
)
def test_arrays_that_release_0_2_stored_open(name, tmp_path):
    """Without a dictionary, 0.1 stored the same metadata."""
    with zipfile.ZipFile(Path(__file__).parent / "golden" / "zarr-0.2.zip") as stored:
        stored.extractall(tmp_path)
    expected = np.arange(600) ** 2 % 251
    if "dictionary" in name:
        lines = (b'{"user": %d, "ms": %d}\n' % (n * n % 991, n % 89) for n in range(300, 340))
        expected = np.frombuffer(b"".join(lines)[:600], "u1")
    assert np.array_equal(zarr.open_array(tmp_path / name, mode="r")[:], expected.reshape(20, 30))


def test_stored_configurations_are_fixed():
    assert json.dumps(Ctz(np.int8(3)).get_config()) == '{"id": "ctz", "level": 3}'
    assert numcodecs.get_codec({"id": "ctz", "level": 3}) == Ctz(3) != Ctz()
    assert numcodecs.get_codec({"id": "ctz"}) == Ctz(5)

    stored = '{"name": "ctz", "configuration": {"level": 3}}'
    assert json.dumps(CtzCodec(level=np.int8(3)).to_dict()) == stored
    assert CtzCodec.from_dict(json.loads(stored)) == CtzCodec(level=3) != CtzCodec()
    assert CtzCodec.from_dict({"name": "ctz"}) == CtzCodec(level=5)
    with pytest.raises(ValueError, match="found 'zstd'"):
        CtzCodec.from_dict({"name": "zstd"})


@pytest.mark.parametrize("codec", [Ctz, CtzCodec])
def test_codecs_pickle_and_refuse_bad_settings(codec):
    assert pickle.loads(pickle.dumps(codec(level=2))) == codec(level=2)
    with pytest.raises(ValueError, match="level must be from 1 to 9, not 10"):
        codec(level=10)
    with pytest.raises(TypeError, match="level must be an integer"):
        codec(level="5")
    with pytest.raises(TypeError, match="clevel"):
        codec(clevel=5)


@pytest.mark.parametrize(
    ("zarr_format", "options"),
    [
        (2, {}),
        (2, {"order": "F"}),
        (2, {"filters": [numcodecs.Delta("<i4")]}),
        (3, {}),
        (3, {"filters": [zarr.codecs.TransposeCodec(order=(1, 0))]}),
        (3, {"shards": (20, 32)}),
        (3, {"compressors": [{"name": "ctz"}, zarr.codecs.Crc32cCodec()]}),
    ],
)
def test_zarr_arrays_are_written_changed_and_read(zarr_format, options, tmp_path):
    create(tmp_path, zarr_format, **options)[:] = GRID
    expected = GRID.copy()
    zarr.open_array(tmp_path, mode="r+")[8:12, 3] = expected[8:12, 3] = -1
    array = zarr.open_array(tmp_path, mode="r")
    np.testing.assert_array_equal(array[:], expected)
    np.testing.assert_array_equal(array[11:13, 17:], expected[11:13, 17:])


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_zarr_arrays_of_strings(zarr_format, tmp_path):
    words = GRID.astype(str).astype(object) + "é"
    create(tmp_path, zarr_format, dtype=str)[:] = words
    assert zarr.open_array(tmp_path)[:].tolist() == words.tolist()


@pytest.mark.parametrize(("zarr_format", "key"), [(2, "0.0"), (3, "c/0/0")])
def test_a_chunk_is_an_archive_whose_damage_stays_local(zarr_format, key, tmp_path):
    array = create(tmp_path, zarr_format)
    array[:] = GRID
    chunk = (tmp_path / key).read_bytes()
    assert chunk == compress(GRID[:10, :16], 1)
    assert decompress(chunk) == GRID[:10, :16].tobytes()
    (tmp_path / key).write_bytes(chunk[:20] + bytes([chunk[20] ^ 1]) + chunk[21:])
    with pytest.raises(CtzError, match="damaged"):
        array[0, 0]
    np.testing.assert_array_equal(array[10:], GRID[10:])


@pytest.mark.parametrize(
    ("zarr_format", "dtype", "options"),
    [
        (2, "<f4", {}),
        (2, ">f8", {"order": "F"}),
        (3, "<f4", {"shards": (50, 40)}),
        (3, "<f8", {"serializer": zarr.codecs.BytesCodec(endian="big")}),
        (3, ">f8", {"filters": [zarr.codecs.TransposeCodec(order=(1, 0))]}),
    ],
)
def test_chunks_are_coded_by_their_type_and_shape(zarr_format, dtype, options):
    # Each cell follows from three neighbours, but no row from itself.
    rows, columns = np.random.default_rng(0).integers(10_000, size=(2, 50))
    grid, store = (np.add.outer(rows, columns[:40]) / 100).astype(dtype), {}
    codec = Ctz(level=1) if zarr_format == 2 else CtzCodec(level=1)
    options = options | {"chunks": grid.shape, "zarr_format": zarr_format, "compressors": codec}
    array = zarr.create_array(store, shape=grid.shape, dtype=dtype, **options)
    array[:] = grid
    np.testing.assert_array_equal(array[:], grid)
    assert len(store["0.0" if zarr_format == 2 else "c/0/0"]) < grid.size / 2


@pytest.mark.parametrize("order", "CF")
def test_an_array_migrates_to_format_3(order, tmp_path):
    migration = pytest.importorskip("zarr.metadata.migrate_v3")
    create(tmp_path, 2, order=order)[:] = GRID
    migration.migrate_v2_to_v3(input_store=zarr.storage.LocalStore(tmp_path))
    array = zarr.open_array(tmp_path, zarr_format=3)
    assert array.compressors == (CtzCodec(level=1),)
    np.testing.assert_array_equal(array[:], GRID)


@pytest.mark.skipif(
    not any(importlib.metadata.distributions(name="ctxtree")),
    reason="entry points exist only where ctxtree is installed",
)
def test_a_reader_need_not_import_ctxtree(tmp_path):
    create(tmp_path / "2", 2)[:] = GRID
    create(tmp_path / "3", 3, shards=(20, 32))[:] = GRID
    script = """
import sys, zarr
assert "ctxtree" not in sys.modules
print(zarr.open_array("2")[:].sum(), zarr.open_array("3")[:].sum())
"""
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path)
    assert printed.split() == [b"%d" % GRID.sum()] * 2
