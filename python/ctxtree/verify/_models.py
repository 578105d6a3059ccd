"""A golden archive of every model, decoded by the extension and by its twin in pure Python."""

from functools import partial

import ctxtree
from ctxtree import reference
from ctxtree._native.frame import read_header
from ctxtree.reference._codec import models
from ctxtree.reference._codec.ids import Model
from ctxtree.verify import _golden
from ctxtree.verify._check import Checks, Mismatch, expect_equal


def checks() -> Checks:
    for model in sorted([*models.DECODERS, *models.DECODERS_WITH_DICTIONARY]):
        name = Model(model).name.lower().replace("_", "-")
        yield f"Rust and reference decode id {model}, {name}", partial(_both_ways, name)


def _both_ways(model: str) -> str:
    archive, dictionary = _golden.archive(f"{model}-small")
    entry = _golden.manifest()[f"archives/{model}-small.ctz"]
    expect_equal(read_header(archive, 0).model, model)
    for side, codec in ("Rust", ctxtree), ("reference", reference):
        try:
            data = codec.decompress(archive, dictionary=dictionary)
            _golden.expect_data(data, entry["size"], entry["data_sha256"])
        except (ctxtree.CtzError, Mismatch) as error:
            raise Mismatch(f"{side}: {error}") from None
    return f"{len(archive):,} bytes to {entry['size']:,}"
