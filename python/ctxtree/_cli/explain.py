"""`ctxtree explain`: which fields of a table, a log or reads cost the most, and why."""

import argparse
from collections import Counter
from collections.abc import Iterator

from ctxtree._cli._output import print_json
from ctxtree._ctz.display import printable
from ctxtree._native import records
from ctxtree._native.block import default_block_size
from ctxtree._predict.reading.containers import read_start
from ctxtree._table import format_table

_NAME_WIDTH = 40
SUMMARY = "print each field's type, its contexts and its share of the archive"
_LEGEND = """\
what it prints:
  (layout and plans)
      What a row group costs beside its values: the text between the fields,
      and how each is coded. In a small file it can be the largest part
  rare fields
      One field for the values of all those that hardly occur, such as a
      table's header
  x (2)
      A second field of that name, such as a column before its table grew wider
  x and 9 more, 10 values back
      Columns that share a field, and its lag
  took#2
      In a log, the second value after the word took
  coded as
      The ways to name a value, in the order tried: always the same (constant),
      equal to a guess (=), by its place among recent or known values, by its
      distance from a base (near), or as a new string that repeats other fields
      (text with)
  tree
      The nested contexts, from the root down
  mixed in
      The contexts beside the tree; & joins the terms of one
  x, x[-2], x[-3]
      The latest value of field x, and those before it. For the field itself or
      a later one, the latest is in an earlier row
  (x by k), (x by k & l)
      The value that x last had when k, or both k and l, were as they are now
  fit(x, y), fit(x * y / z)
      A weighted sum of those fields; a multiple of that product
  change(x), residual(x), streak(...)
      The last step of x, its last distance from its base, and how long a value
      has stayed
  row, last3(...), last10(...)
      The number of the row, and hashes of the last values under a key.
      Together they find the samples whose genotypes go alike
  ~x
      Only the sign and leading bits of x
  (after x), (start of row)
      The choice of what comes next: a key, a template's words or a line end
  template, template so far
      All the choices of the row above, and those of this row up to here
  place in row
      How often this field has already occurred in the row
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.formatter_class, parser.epilog = argparse.RawDescriptionHelpFormatter, _LEGEND
    parser.add_argument(
        "file",
        help="a table, JSON lines, a log or reads, plain or compressed; - for standard input",
    )
    parser.add_argument(
        "--level", type=int, choices=range(4, 10), default=5, metavar="4..9", help="default: 5"
    )
    parser.add_argument(
        "--top", type=_count, default=30, metavar="N", help="print the N costliest (default: 30)"
    )


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number from 1, not {text}")
    return int(text)


def run(args: argparse.Namespace) -> None:
    size = default_block_size(args.level)
    name = "standard input" if args.file == "-" else args.file
    with open(0 if args.file == "-" else args.file, "rb", closefd=args.file != "-") as file:
        block = read_start(file, name, size)
    try:
        found = records.explain(block, args.level)
    except ValueError as cause:
        raise ValueError(f"{name} has no records to explain: {cause}") from None
    fields = sorted(found["fields"], key=lambda field: -field["bytes"])
    if args.json:
        shared = [{**field, "share": field["bytes"] / found["payload"]} for field in fields]
        print_json({**found, "level": args.level, "fields": shared})
        return
    start = "the first " if found["size"] < len(block) or len(block) == size else ""
    print(
        f"{found['kind']}: {found['rows']:,} rows in {start}{found['size']:,} bytes become "
        f"{found['payload']:,} at level {args.level}, "
        f"{8 * found['payload'] / found['size']:.3f} bits/byte\n"
    )
    print(*_lines(fields, found["payload"], args.top), sep="\n")


def _shortened(name: str) -> str:
    return name if len(name) <= _NAME_WIDTH else "..." + name[3 - _NAME_WIDTH :]


def _lines(fields: "list[records.Field]", payload: int, top: int) -> Iterator[str]:
    def figures(field: "records.Field") -> tuple[str, ...]:
        name, size = printable(field["name"]), field["bytes"]
        name = _shortened(name) if endings[_shortened(name)] == 1 else name
        each = f"{8 * size / field['values']:.2f}" if field["values"] else ""
        return name, field["type"], f"{size:,.0f}", f"{size / payload:.1%}", each

    endings = Counter(_shortened(printable(field["name"])) for field in fields)
    shown, rest = fields[:top], fields[top:]
    header = ("Field", "Type", "Bytes", "Share", "Bits/value")
    heading, *rows = format_table(header, map(figures, shown)).split("\n")
    yield heading
    for row, field in zip(rows, shown, strict=True):
        yield row
        for label, text in [
            ("coded as", field["coding"]),
            ("tree", " > ".join(field["tree"])),
            ("mixed in", "; ".join(field["beside"])),
        ]:
            if text:
                yield f"    {label}: {printable(text)}"
    if rest:
        share = sum(field["bytes"] for field in rest) / payload
        yield f"and {len(rest):,} more, with {share:.1%}; --top shows them"
