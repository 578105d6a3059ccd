"""Times `pack` and `unpack` against loops over `encode` and `decode`, for docs/measurements.md."""

import argparse

from timing import timed

from ctxtree import codes, mml


def measure(code, values):
    integers = values.tolist()
    packed, pack = timed(lambda: code.pack(values), repeats=7)
    unpacked, unpack = timed(lambda: code.unpack(packed), repeats=7)
    words, encode = timed(lambda: [code.encode(n) for n in integers])
    decoded, decode = timed(lambda: [code.decode(word) for word in words])
    assert unpacked.tolist() == decoded == integers
    nanoseconds = 1e9 / len(integers)
    return (
        f"| `{code.name}` | {8 * len(packed) / len(integers):.1f} "
        f"| {pack * nanoseconds:.1f} | {encode / pack:.0f}× "
        f"| {unpack * nanoseconds:.1f} | {decode / unpack:.0f}× |"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=10**6, help="how many integers")
    parser.add_argument("--mean", type=float, default=20, help="of their geometric distribution")
    args = parser.parse_args()
    values = mml.Geometric(1 / args.mean).sample(args.size, seed=0)
    print("| Code | Bits each | `pack`, ns | Against `encode` | `unpack`, ns | Against `decode` |")
    print("|---|--:|--:|--:|--:|--:|")
    for code in codes.CODES.values():
        print(measure(code, values), flush=True)


if __name__ == "__main__":
    main()
