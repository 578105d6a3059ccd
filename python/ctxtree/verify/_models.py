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
    for model in map(Model, sorted([*models.DECODERS, *models.DECODERS_WITH_DICTIONARY])):
        yield f"Rust and reference decode id {model}, {model.listed_as}", partial(_both_ways, model)


def _both_ways(model: Model) -> str:
    # An id that adds to an earlier one has the same name.
    is_first = model == min(other for other in Model if other.listed_as == model.listed_as)
    name = f"{model.listed_as}-small" if is_first else f"id-{model}-small"
    archive, dictionary = _golden.archive(name)
    entry = _golden.manifest()[f"archives/{name}.ctz"]
    expect_equal(read_header(archive, 0).model, model.listed_as)
    for side, codec in ("Rust", ctxtree), ("reference", reference):
        try:
            data = codec.decompress(archive, dictionary=dictionary)
            _golden.expect_data(data, entry["size"], entry["data_sha256"])
        except (ctxtree.CtzError, Mismatch) as error:
            raise Mismatch(f"{side}: {error}") from None
    return f"{len(archive):,} bytes to {entry['size']:,}"
