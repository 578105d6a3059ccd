"""The decoder of every model id."""

from ctxtree.reference._codec import nested
from ctxtree.reference._codec.ids import Decode

DECODERS: dict[int, Decode] = {
    **nested.DECODERS,  # Ids 0 to 7.
}
