"""Numbers as numbers: buffers, headers and raw data, and the twin of the array model."""

import array
import io
import json
import pickle
import struct
import subprocess
import sys

import numpy as np
import pytest

import ctxtree
from ctxtree import compress, decompress, reference
from ctxtree.reference._codec.arrays import series
from ctxtree.reference._codec.arrays.coding import DOUBLES, MULTIPLES, ORDINALS, RANKS, SINGLES
from ctxtree.reference._codec.ids import Model


def draws():
    return np.random.default_rng(0)


def grid(*shape):
    """Whole numbers that take two bits each, given their neighbours along every axis."""
    cells = draws().integers(-1, 3, shape)
    lines = [draws().integers(9000, size=length) for length in shape]
    return cells + sum(np.ix_(*lines))


def holed(values, fill):
    return np.where(np.indices(values.shape).sum(0) % 23 < 7, fill, values).astype(values.dtype)


def sensors():
    kind = [("at", "M8[ms]"), ("name", "S3"), ("place", ">f4", 2), ("count", "u2")]
    rows = np.zeros(1500, np.dtype(kind, align=True))
    rows["at"], rows["name"] = np.arange(1500) * 250, "abc"
    rows["place"] = draws().integers(-2, 2, (1500, 2)).cumsum(0) / 8
    rows["count"] = draws().integers(4, size=1500)
    return rows


def packed_fields():
    """Each plane has a step and a base of its own, as in forecasts."""
    steps = np.array([0.37, 0.011, 0.052])[:, None, None]
    return ((grid(40, 40) * 0.1 / steps).round() * steps).astype("f4")


GRID = grid(50, 70)
WALK = draws().integers(-2, 2, 3000).cumsum()
NOISE = draws().normal(size=3000).astype("f4")
#: Each with the most bits that an element may take.
ARRAYS = {
    "bytes": ((GRID // 90).astype("u1"), 2.5),
    "short": (GRID.astype("i2"), 4.5),
    "big-endian": (GRID.astype(">u4"), 4.5),
    "Fortran order": (np.asfortranarray(GRID), 4.5),
    "strided": (grid(100, 140)[::2, ::2], 4.5),
    "volume": (grid(20, 30, 32).astype("i4"), 4.3),
    "a period": (grid(300, 50).ravel(), 4),
    "multiples": (GRID * 1001 + 5, 4.5),
    "dates": ((WALK * 60).astype("M8[s]"), 2.5),
    "ticks": (draws().integers(900, 1000, 3000).cumsum(), 7),
    "decimals": (GRID / 100, 4.5),
    "single decimals": ((GRID / 100).astype("f4"), 4.5),
    "widened singles": ((GRID / 100).astype("f4").astype("f8"), 4.5),
    "a step and a base": ((GRID * 0.0123 + 7.1).astype("f4"), 6),
    "a step for each plane": (packed_fields(), 9),
    "NaN": (holed(grid(70, 70) / 10, np.nan), 9),
    "fill": (holed(grid(70, 70).astype("i2"), -32768), 9),
    "few values": (np.sort(draws().normal(size=150))[abs(WALK % 298 - 149)], 6.5),
    "halves": (NOISE.astype("f2"), 14.2),
    "noise": (NOISE, 27.3),
    "partly halves": (np.append(NOISE[:700], NOISE[700:].astype("f2")), 18),
    "a sine": (np.sin(np.arange(3000) / 999), 8.2),
    "a computed field": (np.exp(np.mgrid[0:0.6:50j, 0:1:60j].prod(0)), 14.5),
    "products": (np.arange(3000) * 0.1, 0.4),
    "single products": (np.arange(3000, dtype="f4") * np.float32(0.01), 0.4),
    "complex": (WALK / 4 + 1j * (WALK[::-1] + 999), 5.5),
    "records": (sensors(), 11),
    "colours": (np.stack([GRID // 90, GRID // 91, GRID // 200], -1).astype("u1"), 2.5),
}


@pytest.mark.parametrize(("values", "bits"), ARRAYS.values(), ids=ARRAYS)
def test_an_array_is_small_and_comes_back(values, bits):
    quick, default = compress(values, 1), compress(values)
    assert decompress(quick) == decompress(default) == values.tobytes()
    assert reference.decompress(quick) == values.tobytes()
    assert len(default) <= len(quick) <= bits * values.size / 8


def test_the_twin_meets_every_part_of_the_format(monkeypatch):
    codings, read = [], series.read_elements
    monkeypatch.setattr(series, "read_elements", lambda *it: codings.append(it[1]) or read(*it))
    names = ["short", "decimals", "a step for each plane", "NaN", "few values", "halves"]
    for name in names:
        reference.decompress(compress(ARRAYS[name][0], 1))
    assert {it.mapping for it in codings} == {MULTIPLES, ORDINALS, RANKS, DOUBLES, SINGLES}
    assert any(len(it.scales) > 1 and it.filters for it in codings)
    assert any(it.partner for it in codings)


@pytest.mark.parametrize("name", ["decimals", "few values", "noise", "records"])
def test_the_twin_refuses_what_the_extension_does(name, twin_of):
    values, twin = ARRAYS[name][0].ravel()[:700], twin_of(Model.ARRAYS)
    payload = twin.read_back(npy(values), 1)
    assert twin.refusals(payload, len(npy(values)), 40) > 5


@pytest.mark.parametrize("dtype", ["f2", "f4", ">f4", "f8"])
def test_every_bit_of_a_float_comes_back(dtype):
    values = (GRID / 10).astype(dtype)
    bits, top = values.view(dtype.replace("f", "u")).ravel(), 1 << 8 * values.itemsize - 1
    odd = [top, 1, top + 1, top - 1, top - 2, 2 * top - 1, 0]  # -0, subnormals, NaN payloads.
    bits[: 50 * len(odd) : 50] = odd
    archive = compress(values, 1)
    assert decompress(archive) == reference.decompress(archive) == values.tobytes()
    assert len(archive) < values.size * 1.4


def test_each_part_of_a_grid_has_its_own_filter():
    steps = draws().normal(0, 9, (2, 300, 400))
    parts = [steps[0].cumsum(1).astype("i2"), steps[1].cumsum(0).astype("i2")]
    archive = compress(whole := np.concatenate(parts), 1)
    assert decompress(archive) == whole.tobytes()
    assert len(archive) < 1.03 * sum(len(compress(part, 1)) for part in parts)


@pytest.mark.parametrize("places", [[0], [511, 512], [2999], [700, 2600]])
def test_only_some_batches_need_corrections(places):
    values = WALK / 10
    values[places] = np.pi
    archive = compress(values, 1)
    assert decompress(archive) == reference.decompress(archive) == values.tobytes()
    assert len(archive) < len(compress(WALK / 10, 1)) + 150


def test_other_buffers_tell_their_types():
    flat = GRID.astype("f8") / 100
    assert compress(memoryview(flat), 1) == compress(flat, 1)
    assert compress(array.array("d", flat.ravel()), 1) == compress(flat.ravel(), 1)
    assert compress(pickle.PickleBuffer(flat.T), 1) == compress(flat, 1)


def npy(values, **options):
    np.lib.format.write_array(file := io.BytesIO(), values, **options)
    return file.getvalue()


def safetensors(tensors, **changes):
    header, data = {"__metadata__": {"format": "pt"}}, b""
    for name, values in tensors.items():
        place = [len(data), len(data := data + values.tobytes())]
        header[name] = {"dtype": name, "shape": values.shape, "data_offsets": place} | changes
    text = json.dumps(dict(reversed(header.items()))).encode()
    return struct.pack("<Q", len(text)) + text + data


BIG = grid(300, 250) / 100
WEIGHTS = (draws().normal(size=(90, 99)).astype("f4").view("u4") >> 16).astype("u2")
TENSORS = {"BF16": WEIGHTS, "F64": BIG, "I16": GRID.astype("i2")}
FILES = {
    "npy": npy(BIG),
    "Fortran npy": npy(np.asfortranarray(BIG.astype(">f4")), version=(2, 0)),
    "complex npy": npy(BIG + 0j, version=(3, 0)),
    "safetensors": safetensors(TENSORS),
}


@pytest.mark.parametrize("data", FILES.values(), ids=FILES)
def test_a_header_holds_for_all_blocks_however_they_arrive(data):
    archive = compress(data, 1, block_size=100_003)
    assert len(archive) < BIG.size * 0.7 + WEIGHTS.size * 1.5 * (b"BF16" in data)
    assert decompress(archive) == data
    with ctxtree.open(file := io.BytesIO(), "wb", level=1, block_size=100_003) as writer:
        for part in data[:5], data[5:60], data[60:]:
            writer.write(part)
    assert file.getvalue() == archive


def test_a_header_may_be_longer_than_a_block():
    data = safetensors({"I16": GRID.astype("i2")}, note="x" * 7000)
    assert len(compress(data, 1, block_size=5000)) < GRID.size


@pytest.mark.parametrize("data", [npy(GRID), safetensors({"I64": GRID})], ids=["npy", "tensors"])
def test_ctz_knows_a_small_file(data, tmp_path):
    (path := tmp_path / "small").write_bytes(data)
    written = subprocess.check_output([sys.executable, "-m", "ctxtree._ctz", "-1c", path])
    assert written == compress(data, 1)
    assert len(written) < GRID.size * 0.6


SMALL = npy(GRID)
LIES = [
    SMALL.replace(b"<i8", b">f2"),
    SMALL.replace(b"'<i8'", b"'|O' "),
    SMALL.replace(b"'<i8'", b"[(1)]"),
    SMALL.replace(b"'<i8'", b"'\\y8'"),
    SMALL.replace(b"(50, 70)", b"(-5, 70)"),
    SMALL.replace(b"(50, 70), }" + b" " * 30, b"(%d,%d)}" % (10**17, 10**18)),
    SMALL.replace(b"{", b"["),
    SMALL[:3001],
    SMALL[:11],
    SMALL + SMALL[::-1],
    struct.pack("<Q", 9000) + b'{"a":' * 1800,
    struct.pack("<Q", 7) + b'{"a":1}' + SMALL,
    safetensors({"I64": GRID}, dtype=None),
    safetensors({"I64": GRID}, dtype="C8"),
    safetensors({"I64": GRID}, dtype="F4", shape=[0]),
    safetensors({"I64": GRID, "F32": GRID}, data_offsets=[3, 2**61]),
    safetensors({"I64": GRID}, data_offsets=[9, 2**70]),
    safetensors({"I64": GRID}, shape=[1.5]),
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("data", LIES, ids=range(len(LIES)))
def test_a_header_that_lies_costs_only_size(data):
    assert decompress(compress(data, 1, block_size=20_001)) == data


@pytest.mark.parametrize(("dtype", "start"), [("<i2", 3), (">i4", 0), ("<f4", 0), (">f8", 0)])
def test_raw_data_has_its_type_and_rows_guessed(dtype, start):
    values = (grid(400, 150) / (10 if "f" in dtype else 1)).astype(dtype)
    assert len(compress(bytes(start) + values.tobytes(), 1)) < 1.2 * len(compress(values, 1))


@pytest.mark.parametrize("dtype", ["u2", ">u4", "i8"])
def test_token_ids_are_coded_by_their_phrases(dtype, twin_of):
    phrases = draws().integers(50_000, size=(300, 9)) * (-999 if dtype == "i8" else 1)
    tokens = phrases[draws().integers(300, size=4000)].astype(dtype).ravel()
    archive = compress(tokens, 1)
    assert decompress(archive) == reference.decompress(archive) == tokens.tobytes()
    assert len(archive) < tokens.size * 0.4
    twin = twin_of(Model.ARRAYS)
    assert twin.refusals(twin.read_back(npy(tokens), 1), len(npy(tokens)), 8) > 1


def test_phrases_of_channels_keep_their_order():
    phrases = draws().integers(50, size=(40, 9, 3)) * 999 + [0, 10**6, 10**7]
    values = phrases[draws().integers(40, size=900)].reshape(-1, 3)
    for each in values, values.view([("cells", "i8", 3)]):
        assert decompress(compress(each, 1)) == values.tobytes()


def test_text_in_an_array_is_still_text():
    text = b"".join(b"%06d,%03d,on\n" % (row, row * 7 % 1000) for row in range(5000))
    rows = np.frombuffer(text, "u1").reshape(5000, -1)
    assert len(compress(rows, 1)) <= len(compress(text, 1))


@pytest.mark.parametrize("start", [0, 1500, 3000])
def test_a_sample_of_batches_may_be_all_fill(start):
    values = np.full(80_000, np.nan)
    values[40_000 + start :][:500] = WALK[:500]
    assert decompress(compress(values, 1)) == values.tobytes()
