"""The tables and the plot of `compare.py`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import geometric_mean
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.text import Annotation


@dataclass(frozen=True)
class Result:
    """One codec on one file; sizes and memory are in bytes. Memory is 0 if it was not measured."""

    codec: str
    file: str
    original: int
    compressed: int
    compress_seconds: float
    decompress_seconds: float
    compress_memory: int = 0
    decompress_memory: int = 0

    @staticmethod
    def best(repeats: Sequence["Result"]) -> "Result":
        """Noise only adds time, so the least is the truest."""
        return replace(
            repeats[0],
            compress_seconds=min(result.compress_seconds for result in repeats),
            decompress_seconds=min(result.decompress_seconds for result in repeats),
        )

    @property
    def kind(self) -> str:
        return self.file.split("/")[0]

    @property
    def bits_per_byte(self) -> float:
        return 8 * self.compressed / self.original

    def speed(self, direction: str) -> float:
        return self.original / 1e6 / max(getattr(self, f"{direction}_seconds"), 1e-6)


def by_codec(results: list[Result]) -> dict[str, list[Result]]:
    """Only files that every codec ran on count, so that totals can be compared."""
    groups: dict[str, list[Result]] = {}
    for result in results:
        groups.setdefault(result.codec, []).append(result)
    common = set.intersection(*({result.file for result in group} for group in groups.values()))
    if not common:
        raise SystemExit("no file was measured with every codec")
    return {codec: [r for r in group if r.file in common] for codec, group in groups.items()}


def total(group: list[Result]) -> Result:
    return Result(
        group[0].codec,
        group[0].file if len(group) == 1 else f"{len(group)} files",
        sum(result.original for result in group),
        sum(result.compressed for result in group),
        sum(result.compress_seconds for result in group),
        sum(result.decompress_seconds for result in group),
        max(result.compress_memory for result in group),
        max(result.decompress_memory for result in group),
    )


def markdown(heading: list[str], rows: list[list[str]]) -> str:
    widths = [max(3, *map(len, column)) for column in zip(heading, *rows, strict=True)]
    rule = ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])]
    lines = [
        [row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]
        for row in [heading, rule, *rows]
    ]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def per_file_table(results: list[Result]) -> str:
    codecs = list(dict.fromkeys(result.codec for result in results))
    sizes = {(result.file, result.codec): f"{result.compressed:,}" for result in results}
    files = {result.file: f"{result.original:,}" for result in results}
    rows = [
        [file, original, *(sizes.get((file, codec), "") for codec in codecs)]
        for file, original in files.items()
    ]
    return markdown(["File", "Bytes", *codecs], rows)


def kind_table(results: list[Result]) -> str:
    """Geometric means, so that the ratio of two rows is the mean of the files' ratios."""
    groups = by_codec(results)
    rows = []
    for kind in dict.fromkeys(result.kind for group in groups.values() for result in group):
        for codec, group in groups.items():
            files = [result for result in group if result.kind == kind]
            size = geometric_mean(result.bits_per_byte for result in files)
            speeds = [
                f"{geometric_mean(result.speed(direction) for result in files):.2f}"
                for direction in ("compress", "decompress")
            ]
            rows.append([kind, codec, str(len(files)), f"{size:.3f}", *speeds])
    heading = ["Kind", "Codec", "Files", "Bits/byte", "Compress MB/s", "Decompress MB/s"]
    return markdown(heading, rows)


def summary_table(results: list[Result]) -> str:
    heading = ["Codec", "Bytes", "Bits/byte", "Mean of files", "Compress MB/s", "Decompress MB/s"]
    rows = []
    for codec, group in by_codec(results).items():
        whole = total(group)
        mean = sum(result.bits_per_byte for result in group) / len(group)
        sizes = f"{whole.compressed:,}", f"{whole.bits_per_byte:.3f}", f"{mean:.3f}"
        speeds = f"{whole.speed('compress'):.2f}", f"{whole.speed('decompress'):.2f}"
        memory = f"{whole.compress_memory / 1e6:.0f} / {whole.decompress_memory / 1e6:.0f}"
        rows.append([codec, *sizes, *speeds, memory if whole.compress_memory else ""])
    return markdown([*heading, "Peak MB"], rows)


def plot(results: list[Result], path: Path) -> None:
    # Imported late: a child process reports at least its parent's memory as its peak.
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    from ctxtree._plot import new_figure

    totals = [total(group) for group in by_codec(results).values()]
    ours = sorted((t for t in totals if t.codec.startswith("ctz")), key=lambda t: t.codec)
    peers = [t for t in totals if t not in ours]
    figure = new_figure(10, 4.8)
    figure.suptitle(f"{totals[0].file}, {totals[0].original / 1e6:.1f} MB, one thread")
    panels = figure.subplots(1, 2, sharey=True)
    panels[0].set_ylabel("bits per byte (lower is smaller)")
    labels: list[Annotation] = []
    for axes, direction in zip(panels, ("compress", "decompress"), strict=True):
        for group, style, colour in (ours, "o-", "C3"), (peers, "s", "0.35"):
            points = [(t.speed(direction), t.bits_per_byte) for t in group]
            axes.plot([x for x, _ in points], [y for _, y in points], style, color=colour, ms=5)
            for t, point in zip(group, points, strict=True):
                font = {"color": colour, "fontsize": 8, "ha": "center", "va": "center"}
                labels.append(
                    axes.annotate(t.codec, point, (0, 0), textcoords="offset points", **font)
                )
        axes.set_xscale("log")
        axes.set_xlabel(f"MB/s to {direction}")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.margins(0.1)
        axes.grid(alpha=0.3)
    figure.draw_without_rendering()
    spread(labels)
    figure.savefig(path)


def spread(labels: "list[Annotation]") -> None:
    """Move each label to the side of its point where it covers the least."""
    from matplotlib.transforms import Bbox

    centres = [label.axes.transData.transform(label.xy) for label in labels]
    taken = [Bbox([centre - 4, centre + 4]) for centre in centres]
    for label in labels:
        beside = 7 + 2.4 * len(label.get_text())
        boxes = {}
        for x in 0, beside, -beside:
            for y in (0, 8, -9) if x else (9, -10):
                label.set_position((x, y))
                boxes[x, y] = label.get_window_extent()
        best = min(boxes, key=lambda place: boxes[place].count_overlaps(taken))
        label.set_position(best)
        taken.append(boxes[best])
