"""Dictionaries, through every entry point of the library and of `ctz`."""

import copy
import io
import json
import multiprocessing
import os
import pickle
import random
import subprocess
import sys
import zlib
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from itertools import accumulate
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ctxtree
from ctxtree import CtzError, Dictionary, compress, decompress, train_dictionary


def events(seed, count):
    draw = random.Random(seed)
    pages = [f"/shop/{random.Random(n).randbytes(6).hex()}/item" for n in range(60)]
    return [
        b'{"user": %d, "action": "%s", "page": "%s", "ms": %d}\n'
        % (
            draw.randrange(500),
            draw.choice([b"view", b"click", b"buy"]),
            draw.choice(pages).encode(),
            draw.randrange(90),
        )
        for _ in range(count)
    ]


SAMPLES, RECORDS = events(1, 1500), events(2, 300)
WHOLE = b"".join(RECORDS)


@pytest.fixture(scope="module")
def dictionary():
    return train_dictionary(SAMPLES)


@pytest.fixture(scope="module")
def other():
    return train_dictionary(SAMPLES[:200])


@pytest.fixture(scope="module")
def archives(dictionary):
    return [compress(record, dictionary=dictionary) for record in RECORDS]


def test_records_shrink_and_come_back(dictionary, archives):
    assert [decompress(archive, dictionary=dictionary) for archive in archives] == RECORDS
    # A record holds 23 bits, and its frame takes 10 bytes.
    assert sum(map(len, archives)) < 14.5 * len(RECORDS)


def test_the_short_frame_is_as_specified(dictionary, archives):
    archive, record, file = archives[0], RECORDS[0], dictionary.to_bytes()
    word = (len(archive) - 10) << 10 | len(record) << 1
    assert archive[:6] == b"\xc1" + word.to_bytes(2, "little") + file[-4:-1]
    assert archive[-4:] == zlib.crc32(archive[:-4] + record).to_bytes(4, "little")
    assert file[:4] == b"\xc7TD\x01"
    assert dictionary.id == zlib.crc32(file[:-4]) % 2**24


def test_the_same_samples_give_the_same_bytes_on_every_path(dictionary, archives):
    assert train_dictionary(map(bytearray, SAMPLES)).to_bytes() == dictionary.to_bytes()
    script = (
        "import ctxtree, pickle, sys; samples, records = pickle.load(sys.stdin.buffer);"
        "made = ctxtree.train_dictionary(samples);"
        "pickle.dump((made, made.compress_many(records)), sys.stdout.buffer)"
    )
    found = subprocess.check_output(
        [sys.executable, "-c", script],
        input=pickle.dumps((SAMPLES, [*RECORDS, WHOLE * 3])),
        env={**os.environ, "CTXTREE_SIMD": "portable"},
    )
    long = compress(WHOLE * 3, dictionary=dictionary)
    assert pickle.loads(found) == (dictionary, [*archives, long])


def test_it_is_a_value(dictionary, other):
    loaded = Dictionary(memoryview(dictionary.to_bytes()))
    assert loaded == dictionary != other
    assert loaded.id == dictionary.id != other.id
    assert len({loaded, dictionary, copy.deepcopy(dictionary), other}) == 2
    assert str(dictionary.id) in repr(dictionary)


@pytest.mark.parametrize("level", [1, 9])
def test_size_bounds_the_file_at_any_level(level):
    small = train_dictionary(SAMPLES, size=2048, level=level)
    assert 1024 < len(small.to_bytes()) <= 2048
    assert sum(map(len, small.compress_many(RECORDS))) < 0.6 * len(WHOLE)


@pytest.mark.parametrize("threads", [0, 1, 4])
def test_many_are_as_one_by_one(dictionary, threads):
    odd = [b"", bytearray(b"x"), np.arange(50), WHOLE, bytes(300_000), os.urandom(40)]
    records = [*RECORDS * 3, *odd]
    archives = dictionary.compress_many(iter(records), threads=threads)
    assert archives == [compress(record, dictionary=dictionary) for record in records]
    archives += [memoryview(archives[0] + archives[1]), compress(b"plain", block_size=2)]
    expected = [*map(bytes, records), RECORDS[0] + RECORDS[1], b"plain"]
    assert dictionary.decompress_many(archives, threads=threads) == expected
    assert dictionary.compress_many([]) == dictionary.decompress_many([]) == []


def test_a_bad_item_is_named(dictionary, archives):
    with pytest.raises(CtzError, match=r"archives\[2\]: .*truncated"):
        dictionary.decompress_many([*archives[:2], archives[2][:-1]])
    with pytest.raises(TypeError, match="not one bytes"):
        dictionary.compress_many(RECORDS[0])
    with pytest.raises(TypeError, match="encode it first"):
        dictionary.compress_many(["text"])


def test_threads_share_one(dictionary, archives):
    with ThreadPoolExecutor(4) as pool:
        assert [*pool.map(lambda r: compress(r, dictionary=dictionary), RECORDS)] == archives


@pytest.mark.parametrize("count", [3, 30, 300])
def test_it_helps_a_whole_file(dictionary, count):
    data = b"".join(events(3, count))
    archive = compress(data, dictionary=dictionary)
    assert len(archive) < len(compress(data)) - 50
    assert decompress(archive, dictionary=dictionary) == data


def test_many_records_do_better_as_fields(dictionary):
    data = b"".join(events(3, 3000))
    assert compress(data, dictionary=dictionary) == compress(data)


@given(
    st.lists(st.sampled_from(RECORDS[:9]) | st.binary(max_size=30), max_size=8),
    st.integers(1, 40),
    st.sampled_from([1, 5, 9]),
)
def test_it_never_costs_more_than_its_id(dictionary, parts, repeats, level):
    data = b"".join(parts) * repeats
    archive = compress(data, level, dictionary=dictionary)
    assert len(archive) <= len(compress(data, level)) + 3
    assert decompress(archive, dictionary=dictionary) == data


@pytest.mark.parametrize("block_size", [None, 5000])
@pytest.mark.parametrize("data", [b"", RECORDS[0], WHOLE], ids=len)
def test_every_entry_point_agrees(dictionary, data, block_size):
    settings = {"dictionary": dictionary, "block_size": block_size}
    archive = compress(data, **settings)
    compressor = ctxtree.Compressor(**settings)
    assert compressor.compress(data) + compressor.flush() == archive
    with ctxtree.open(file := io.BytesIO(), "wt", encoding="ascii", newline="", **settings) as text:
        text.write(data.decode())
    assert file.getvalue() == archive
    with ctxtree.CtzFile(io.BytesIO(archive), dictionary=dictionary) as binary:
        assert binary.read() == data
    decompressor = ctxtree.Decompressor(dictionary=dictionary)
    assert b"".join(decompressor.decompress(bytes([byte])) for byte in archive) == data
    assert decompressor.eof


def test_short_frames_can_be_joined_and_sought(dictionary, archives):
    joined = b"".join([*archives[:100], compress(RECORDS[100]), *archives[101:], bytes(9)])
    assert decompress(joined, dictionary=dictionary) == WHOLE
    with ctxtree.open(io.BytesIO(joined), dictionary=dictionary) as file:
        assert file.seek(-50, io.SEEK_END) == len(WHOLE) - 50
        assert file.read() == WHOLE[-50:]
    decompressor = ctxtree.Decompressor(dictionary=dictionary)
    assert decompressor.decompress(joined) == RECORDS[0]
    assert decompressor.unused_data == joined[len(archives[0]) :]


def test_limits_hold_for_a_record(dictionary, archives):
    size = len(RECORDS[0])
    assert decompress(archives[0], dictionary=dictionary, max_output=size) == RECORDS[0]
    with pytest.raises(CtzError, match="max_output"):
        decompress(archives[0], dictionary=dictionary, max_output=size - 1)
    with pytest.raises(CtzError, match="memlimit"):
        decompress(archives[0], dictionary=dictionary, memlimit=100)


class CountingPool(ProcessPoolExecutor):
    sent = 0

    def submit(self, *call):
        self.sent += len(pickle.dumps(call))
        return super().submit(*call)


def test_a_worker_receives_it_once(dictionary):
    settings = {"dictionary": dictionary, "block_size": 200}
    archive = compress(WHOLE, **settings)
    with CountingPool(1, multiprocessing.get_context("spawn")) as pool:
        assert compress(WHOLE, **settings, executor=pool, threads=1) == archive
        first, pool.sent = pool.sent, 0
        assert compress(WHOLE, **settings, executor=pool, threads=3) == archive
        assert 1 <= (first - pool.sent) / len(dictionary.to_bytes()) < 1.5
    with CountingPool(2, multiprocessing.get_context("spawn")) as pool:
        assert decompress(archive, dictionary=dictionary, executor=pool, threads=2) == WHOLE


def test_array_codecs_carry_it_in_their_metadata(dictionary, archives, tmp_path):
    import numcodecs
    import zarr

    from ctxtree.numcodecs import Ctz
    from ctxtree.zarr import CtzCodec

    codec = Ctz(dictionary=dictionary)
    assert codec.encode(RECORDS[0]) == archives[0]
    again = numcodecs.get_codec(json.loads(json.dumps(codec.get_config())))
    assert again == codec != Ctz()
    assert again.decode(archives[0]) == RECORDS[0]
    data = np.frombuffer(WHOLE[:1000], "u1")
    zarr.create_array(tmp_path, data=data, chunks=100, compressors=CtzCodec(dictionary=dictionary))
    assert (tmp_path / "c/0").read_bytes() == compress(WHOLE[:100], dictionary=dictionary)
    assert (zarr.open_array(tmp_path)[:] == data).all()
    with pytest.raises(CtzError, match="not a ctxtree dictionary"):
        Ctz(dictionary="events.dict")


# Bad input.


@pytest.mark.parametrize("data", [RECORDS[0], WHOLE * 4], ids=len)
def test_a_missing_or_wrong_dictionary_is_named(dictionary, other, data):
    archive = compress(data, dictionary=dictionary)
    for wrong in None, other:
        for read in (
            lambda given: decompress(archive, dictionary=given),
            lambda given: ctxtree.Decompressor(dictionary=given).decompress(archive),
            lambda given: ctxtree.open(io.BytesIO(archive), dictionary=given).read(),
            lambda _: other.decompress_many([archive]),
        ):
            with pytest.raises(CtzError, match=f"needs dictionary {dictionary.id}"):
                read(wrong)


def test_bytes_are_no_dictionary(dictionary):
    with pytest.raises(TypeError, match=r"ctxtree\.Dictionary\(data\)"):
        compress(b"", dictionary=dictionary.to_bytes())
    with pytest.raises(TypeError, match="bytes-like"):
        Dictionary("events.dict")


def test_a_bad_file_is_refused(dictionary):
    file = dictionary.to_bytes()

    def sealed(body):
        return body + zlib.crc32(body).to_bytes(4, "little")

    for bad, message in [
        (b"", "not a ctxtree dictionary"),
        (compress(WHOLE), "not a ctxtree dictionary"),
        (file[:3], "truncated"),
        (file[:-1], "truncated"),
        (file + b"\0", "damaged"),
        (file[:500] + bytes([file[500] ^ 1]) + file[501:], "damaged"),
        (file[:3] + b"\2" + file[4:], "version 2.*upgrade"),
        (sealed(file[: len(file) // 2]), "not one that training writes"),
        (sealed(file[:4] + b"\xfb\xff\xff\xff\x7f" + bytes(99)), "not one that training writes"),
        (sealed(file[:-4] + bytes(9 << 20)), "not one that training writes"),
    ]:
        with pytest.raises(CtzError, match=message):
            Dictionary(bad)


@pytest.mark.parametrize("samples", [[], [b"", b""]])
def test_samples_without_data_are_refused(samples):
    with pytest.raises(ValueError, match="no data; give some records"):
        train_dictionary(samples)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"samples": WHOLE}, TypeError, "list of bytes"),
        ({"samples": ["text"]}, TypeError, "encode it first"),
        ({"samples": SAMPLES, "size": 1000}, ValueError, "size must be 1024 or more"),
        ({"samples": SAMPLES, "level": 0}, ValueError, "level must be from 1 to 9"),
    ],
)
def test_bad_arguments_say_what_to_change(arguments, error, message):
    with pytest.raises(error, match=message):
        train_dictionary(**arguments)


@pytest.mark.parametrize(
    "samples",
    [SAMPLES[:1], SAMPLES[:3], [b"", *SAMPLES[:9], b""], SAMPLES[:1] * 500, [WHOLE]],
    ids=["one", "few", "some empty", "all the same", "one long"],
)
def test_odd_samples_give_a_dictionary_that_helps(samples):
    made = train_dictionary(samples)
    archive = compress(RECORDS[0], dictionary=made)
    assert len(archive) <= len(compress(RECORDS[0])) - (len(samples) > 1)
    assert decompress(archive, dictionary=made) == RECORDS[0]


def test_a_sample_of_a_gigabyte_is_drawn_from():
    # Zeros that are only read take no memory.
    made = train_dictionary([bytes(1 << 30)], level=1)
    assert len(compress(bytes(500), dictionary=made)) <= 12


# The command.


@pytest.fixture
def ctz(tmp_path, monkeypatch, dictionary, other):
    monkeypatch.chdir(tmp_path)
    Path("dict").write_bytes(dictionary.to_bytes())
    Path("other").write_bytes(other.to_bytes())

    def run(line, status=0, stdin=b""):
        command = [sys.executable, "-m", "ctxtree._ctz", *line.split()]
        done = subprocess.run(command, input=stdin, capture_output=True)
        assert done.returncode == status, done.stderr
        return done.stdout, done.stderr.decode()

    return run


def test_ctz_trains_on_lines_or_files(ctz, dictionary):
    Path("lines").write_bytes(b"".join(SAMPLES))
    _, said = ctz("--train --lines lines -o made")
    assert Path("made").read_bytes() == dictionary.to_bytes()
    assert f"dictionary {dictionary.id}" in said
    assert "pieces of the samples" in said
    os.mkdir("folder")
    for number, sample in enumerate(SAMPLES[:10]):
        Path(f"folder/{number}").write_bytes(sample)
    expected = train_dictionary(SAMPLES[:10], size=1024, level=1).to_bytes()
    assert ctz("--train -1qrc --maxdict 1K folder") == (expected, "")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--train dict", "needs -o"),
        ("--train dict -o other", "already exists"),
        ("--train -f dict -o dict", "is also an input"),
        ("--train -o made", "no data"),
        ("--train missing -o made", "missing: No such file"),
        ("--train -d dict -o made", "does not go with -d"),
        ("--lines dict", "only with --train"),
        ("-D missing other", "missing: No such file"),
        ("-D dict other -fo dict", "is also an input"),
    ],
)
def test_ctz_refuses_and_leaves_nothing(ctz, line, message):
    assert message in ctz(line, 1)[1]
    assert sorted(os.listdir()) == ["dict", "other"]


def test_ctz_reads_and_writes_records(ctz, dictionary, archives):
    assert ctz("-D dict", stdin=RECORDS[0])[0] == archives[0]
    Path("all.ctz").write_bytes(joined := b"".join(archives))
    assert ctz("-d -D dict", stdin=joined)[0] == WHOLE
    ctz("-t -D dict all.ctz")
    row = ctz("-l all.ctz")[0].decode().splitlines()[1].split()
    assert (row[0], row[3], row[6]) == ("300", str(len(WHOLE)), f"trained:{dictionary.id}")
    for flags in "-d", "-t", "--recover", "-d -D other", "-t -D other", "--recover -D other":
        said = ctz(f"{flags} all.ctz", 1)[1]
        assert f"needs dictionary {dictionary.id}" in said
        assert said.count("\n") == 1
    assert "all.ctz: not a ctxtree dictionary" in ctz("-D all.ctz dict", 1)[1]
    assert not Path("all").exists()


@pytest.mark.parametrize("victim", [0, 7])
@pytest.mark.parametrize("place", [0, 1, 2, 4, 7, 11], ids=lambda place: f"byte {place}")
def test_recovery_loses_only_the_damaged_record(ctz, archives, victim, place):
    damaged = bytearray(b"".join(archives[:20]))
    damaged[[0, *accumulate(map(len, archives))][victim] + place] ^= 0x14
    recovered, _ = ctz("--recover -D dict", 1, stdin=damaged)
    assert recovered == b"".join(RECORDS[:victim] + RECORDS[victim + 1 : 20])
