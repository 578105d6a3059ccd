"""The decoder of every model id."""

from ctxtree.reference._codec import arrays, nested, quick, records, trained, word_model
from ctxtree.reference._codec.ids import Decode, Model

DECODERS: dict[int, Decode] = {
    **nested.DECODERS,  # Ids 0 to 7.
    Model.OLD_RECORDS: records.decode_old,
    Model.QUICK: quick.decode,
    Model.OLD_RECORDS_9: records.decode_old_strongest,
    Model.COLUMNS: quick.decode_columns,
    Model.ARRAYS: arrays.decode,
    Model.RECORDS: records.decode,
    Model.RECORDS_9: records.decode_strongest,
    Model.CHARACTERS: word_model.decode_characters,
}

DECODERS_WITH_DICTIONARY = {Model.TRAINED: trained.decode, Model.PRIMED: trained.decode_primed}


def decode(model: int, payload: bytes, length: int, dictionary: trained.Dictionary | None) -> bytes:
    if model in DECODERS_WITH_DICTIONARY:
        return DECODERS_WITH_DICTIONARY[Model(model)](payload, length, dictionary)
    return DECODERS[model](payload, length)
