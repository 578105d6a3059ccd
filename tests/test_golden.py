"""What a release stored opens in every later one. `ctxtree verify` runs the shipped files too."""

import hashlib
import importlib
import io
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from ctxtree import Corpus, codes, counters, reference
from ctxtree._compression.buffers import BufferSource
from ctxtree._compression.sections import SectionReader
from ctxtree._native.block import decode_with_facts
from ctxtree._native.frame import CtzError, read_header
from ctxtree.reference._codec import frame, trained
from ctxtree.reference._codec.arrays import coding, series
from ctxtree.reference._codec.byte_model.binarization import LATIN_SHORTCUTS
from ctxtree.reference._codec.byte_model.header import Header, code_header
from ctxtree.reference._codec.range_coder import Decoder
from ctxtree.verify import _golden
from ctxtree.verify._check import Mismatch

SHIPPED = Path(str(_golden.FOLDER))
GENERATOR = Path(__file__).parent / "golden"
LARGE = GENERATOR / "large"
CHECKS = {name: check for folder in (SHIPPED, LARGE) for name, check in _golden.checks(folder)}


def manifest(folder):
    return json.loads((folder / "manifest.json").read_bytes())


def archive(name):
    return (SHIPPED / "archives" / f"{name}.ctz").read_bytes()


def payload(name):
    reader = frame.ArchiveReader(archive(name))
    return reader.take(frame.read_header(reader).payload_length)


@pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")
@pytest.mark.parametrize("name", CHECKS)
def test_each_file_is_read(name):
    CHECKS[name]()


# Other modules decode those of the other models. Python takes too long for some older ones.
TWINNED = ("arrays-", "characters-v", "facts-", "frames-v", "id-15-f", "ids-", "steps-")


@pytest.mark.parametrize(
    "name",
    [
        name
        for name in manifest(SHIPPED)
        if name.removeprefix("archives/").startswith((*TWINNED, "patches/"))
    ],
)
def test_the_reference_reads_it_too(name):
    entry = manifest(SHIPPED)[name]
    base = _golden.contents(entry["base"]) if "base" in entry else None
    data = reference.decompress((SHIPPED / name).read_bytes(), reference=base)
    _golden.expect_data(data, entry["size"], entry["data_sha256"])


def test_ctz_finds_the_stored_counts_and_facts_true():
    paths = [
        SHIPPED / "archives" / f"{name}.ctz"
        for name in ("facts-table", "facts-json", "frames-version-2", "steps-far")
    ]
    subprocess.run([sys.executable, "-m", "ctxtree._ctz", "-t", *paths], check=True)


@pytest.mark.parametrize("name", ["facts-table", "facts-json"])
def test_stored_facts_give_the_types_and_ranges(name):
    csv, json_lines = (pytest.importorskip(f"pyarrow.{module}") for module in ("csv", "json"))
    stored, text = archive(name), io.BytesIO(_golden.contents(name))
    first = next(iter(SectionReader(BufferSource(stored))))
    assert decode_with_facts(stored[: first.length], 0)[1]
    expected = (json_lines.read_json if name == "facts-json" else csv.read_csv)(text)
    assert Corpus(io.BytesIO(stored)).to_arrow().equals(expected)
    # The filter never comes to the second block's payload.
    damaged = bytearray(stored)
    damaged[first.length + 100] ^= 1
    first_rows = Corpus(io.BytesIO(damaged)).to_arrow(filters=[("n", "<=", 99)])
    assert first_rows.equals(expected.slice(0, 99))


def test_the_arrays_have_every_mapping_and_fill(monkeypatch):
    codings = []

    def spy(*arguments):
        codings.append(coding.Coding(*arguments))
        return codings[-1]

    monkeypatch.setattr(series, "Coding", spy)
    for path in SHIPPED.glob("archives/arrays-*"):
        reference.decompress(path.read_bytes())
    assert {it.mapping for it in codings} == set(range(coding.IDS + 1))
    assert {it.width for it in codings} == {1, 2, 4, 8}
    filtered = [it for it in codings if it.mapping != coding.IDS and it.filters]
    assert any(len(it.filters) > 1 for it in filtered)
    assert any(len(it.scales) > 1 for it in filtered)
    assert {it.partner > 0 for it in filtered if it.fill is not None} == {False, True}


def test_every_step_has_a_file():
    found = set()
    for path in SHIPPED.glob("archives/steps-*"):
        reader = SectionReader(BufferSource(stored := path.read_bytes()))
        for section in reader:
            reader.take(section)
            found.add(frame.read_header(frame.ArchiveReader(stored[section.position :])).steps)
    # As docs/format/steps.md adds them up.
    assert found >= {1, 2, 4, 4 + 8, 4 + 16, 4 + 8 + 16, 4 + 16 + 2}


def test_the_portable_kernels_read_them_too():
    command = [sys.executable, "-m", "ctxtree", "verify", "golden"]
    subprocess.run(command, env={**os.environ, "CTXTREE_SIMD": "portable"}, check=True)


@pytest.mark.parametrize("folder", [SHIPPED, LARGE], ids=["shipped", "large"])
def test_the_manifest_lists_every_file(folder):
    found = {path.relative_to(folder).as_posix() for path in folder.glob("*/*")}
    assert found == set(manifest(folder))


def test_every_model_code_and_counter_has_a_file():
    def model_with_id(number):
        header = frame.Header(frame.Kind.SOLE_BLOCK, number, size=9, payload_length=3)
        try:
            return read_header(header.to_bytes() + bytes(3), 0).model
        except CtzError as error:
            if "newer than this release" not in str(error):
                raise
            return None

    for model in set(map(model_with_id, range(64))) - {None}:
        assert read_header(archive(f"{model}-small"), 0).model == model
    entries = manifest(SHIPPED).values()
    assert {entry.get("code") for entry in entries} >= set(codes.CODES)
    classes = {name for name in counters.__all__ if name[0].isupper()} - {"Counter"}
    classes |= {"BackoffCTW", "CTW", "ContextTree", "Dictionary", "LZ78", "Markov", "SideCTW"}
    assert {entry.get("kind") for entry in entries} >= classes


@pytest.mark.parametrize("model", ["bytes", "bytes-9"])
def test_the_byte_models_have_every_kind_of_header(model):
    text, greek, binary, palette, records, x86 = (
        code_header(Decoder(payload(f"{model}-{mode}")), Header())
        for mode in ("text", "greek", "binary", "palette", "records", "x86")
    )
    assert text == Header(is_text=True, shortcuts=LATIN_SHORTCUTS)
    assert (greek.is_text, palette.is_text) == (True, False)
    assert {greek.shortcuts, palette.shortcuts}.isdisjoint([None, LATIN_SHORTCUTS])
    assert (binary.is_text, binary.is_x86, binary.shortcuts) == (False, False, None)
    assert records.stride == 23
    assert x86.is_x86


def test_the_word_model_has_both_configurations():
    flags = [Decoder(payload(f"words-{mode}")).code_plain(0, 1) for mode in ("prose", "markup")]
    assert flags == [1, 0]


def test_short_frames_have_every_form():
    reader, header_lengths = frame.ArchiveReader(archive("frames-short")), []
    while reader.remaining:
        start, header = reader.position, frame.read_header(reader)
        header_lengths.append(reader.position - start)
        reader.take(header.payload_length + 4)
    assert header_lengths == [3, 4, 5, 3]
    assert header.payload_length > header.size
    assert archive("trained-long").startswith(b"\xc7TZ")


def test_the_dictionaries_have_every_feature_and_form():
    files = [path.read_bytes() for path in SHIPPED.glob("dictionaries/*")]
    trees = [trained.load(file).tree for file in files]
    features = {number for tree in trees for context in tree.contexts for number in context}
    assert features == set(range(23))
    assert {tree.is_by_lines for tree in trees} == {False, True}
    # The excerpts are absent, stored or sorted.
    assert {(file[4] > 0, file[4] % 8) for file in files} == {(False, 0), (True, 0), (True, 3)}


def test_level_1_has_digits():
    assert payload("sorted-digits").startswith(b"\xff" * 8)


@pytest.mark.parametrize(
    ("name", "field", "wrong"),
    [
        ("archives/frames.ctz", "sha256", hashlib.sha256().hexdigest()),
        ("archives/frames.ctz", "data_sha256", hashlib.sha256().hexdigest()),
        ("archives/frames-synced.ctz", "syncs", [[20, 100]]),
        ("archives/steps-far.ctz", "lines", 7),
        ("patches/dated.ctz", "data_sha256", hashlib.sha256().hexdigest()),
        ("dictionaries/events.dict", "answers", [["id", "None", "1"]]),
        ("messages/ctw.bin", "sequence", "'ACGT'"),
        ("bits/arithmetic.txt", "sequence", "a" * 100),
        ("packed/wallace.bin", "integers", "[1]"),
        ("machines/fixed.json", "answers", [["states", "None", "99"]]),
        ("pickles/ctw-new.pickle", "answers", [["predict", "()", "[0.5, 0.5000001]"]]),
        ("pickles/ctw-new.pickle", "kind", "Markov"),
    ],
)
def test_a_wrong_value_fails(tmp_path, name, field, wrong):
    (tmp_path / name).parent.mkdir()
    shutil.copy(SHIPPED / name, tmp_path / name)
    entry = {**manifest(SHIPPED)[name], field: wrong}
    (tmp_path / "manifest.json").write_text(json.dumps({name: entry}))
    [(_, check)] = _golden.checks(tmp_path)
    with pytest.raises(Mismatch):
        check()


@pytest.fixture
def make(monkeypatch):
    monkeypatch.syspath_prepend(GENERATOR)
    return importlib.import_module("make")


def test_released_files_and_their_entries_are_unchanged(make):
    """An entry holds its file's hash, which `test_each_file_is_read` checks."""
    entries, released = manifest(SHIPPED) | manifest(LARGE), make.released()
    assert {name: make.seal(entries.get(name)) for name in released} == released
    first_release = list(released.items())[:83]
    assert make.seal(first_release) == "6c5062274d18b386"


def test_the_generator_only_adds(make, tmp_path):
    make.write(tmp_path, {"a/old": lambda: (b"first", {"size": 1})})
    make.write(tmp_path, dict.fromkeys(["a/old", "a/new"], lambda: (b"second", {"size": 2})))
    assert [entry["size"] for entry in manifest(tmp_path).values()] == [1, 2]

    (tmp_path / "a/new").rename(tmp_path / "a/unlisted")
    for name in "a/new", "a/unlisted":
        with pytest.raises(SystemExit, match="restore the other"):
            make.write(tmp_path, {name: lambda: (b"third", {})})
    assert sorted(path.read_bytes() for path in tmp_path.glob("a/*")) == [b"first", b"second"]


def test_the_generator_writes_only_unreleased_files_again(make, tmp_path, monkeypatch):
    monkeypatch.setattr(make, "RELEASED", tmp_path / "released.txt")
    make.RELEASED.touch()
    make.write(tmp_path, {"a/old": lambda: (b"first", {})})
    make.release("1.0", manifest(tmp_path).items())
    names = ["a/old", "a/new-1", "a/new-2", "a/other"]
    make.write(tmp_path, dict.fromkeys(names, lambda: (b"first", {})))

    recipes = dict.fromkeys(["a/old", "a/new-1", "a/other"], lambda: (b"second", {}))
    make.write(tmp_path, recipes, make.matching(["new-*"], names))
    for pattern, message in ("*", "never change: a/old$"), ("none", "no golden file matches"):
        with pytest.raises(SystemExit, match=message):
            make.matching([pattern], names)
    with pytest.raises(SystemExit, match="never written again"):
        make.write(tmp_path, recipes, {"a/old"})
    found = {f"a/{path.name}": path.read_bytes() for path in tmp_path.glob("a/*")}
    assert found == {"a/old": b"first", "a/new-1": b"second", "a/other": b"first"}
    assert manifest(tmp_path).keys() == found.keys()
