"""The decoder of every model id."""

from ctxtree.reference._codec import nested, quick
from ctxtree.reference._codec.ids import Decode, Model

DECODERS: dict[int, Decode] = {
    **nested.DECODERS,  # Ids 0 to 7.
    Model.QUICK: quick.decode,
}
