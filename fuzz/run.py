"""Builds the fuzz targets, shares CPU time between them, and keeps a ledger of what each got.

It runs on Linux, with stable Rust. See docs/fuzzing.md.
"""

import argparse
import csv
import os
import re
import resource
import signal
import subprocess
import sys
import time
from collections import Counter
from datetime import UTC, datetime
from pathlib import Path

HERE = Path(__file__).resolve().parent
COLUMNS = ["ended", "target", "cpu_seconds", "inputs", "edges", "outcome"]
INSTRUMENTED = (
    "--cfg fuzzing -Cdebug-assertions -Cpasses=sancov-module "
    "-Cllvm-args=-sanitizer-coverage-level=3 "
    "-Cllvm-args=-sanitizer-coverage-inline-8bit-counters "
    "-Cllvm-args=-sanitizer-coverage-pc-table"
)
ADDRESS_SPACE = 4 << 30
# libFuzzer's own timeout goes by the wall clock, which a busy or paused machine would trip.
HANG_SECONDS = 60
OPTIONS = [
    "-timeout=1000000",
    "-report_slow_units=1000000",
    "-rss_limit_mb=2048",
    "-max_len=8192",
    "-entropic_scale_per_exec_time=1",
    "-print_final_stats=1",
    "-print_funcs=0",
]


def host() -> str:
    return subprocess.check_output(["rustc", "--print", "host-tuple"], text=True).strip()


def build() -> None:
    """Naming the host as a target keeps the flags off the build scripts."""
    command = ["cargo", "build", "--release", "--bins", "--target", host()]
    subprocess.run(command, cwd=HERE, env=os.environ | {"RUSTFLAGS": INSTRUMENTED}, check=True)


def commands() -> dict[str, list[str | Path]]:
    """How each target is started."""
    programs = HERE / "target" / host() / "release"
    return {
        source.stem: [programs / source.stem]
        if source.suffix == ".rs"
        else [sys.executable, source]
        for source in sorted((HERE / "targets").glob("*.*"))
    }


def read_ledger(corpus: Path) -> list[dict[str, str]]:
    if not (corpus / "ledger.tsv").exists():
        return []
    with (corpus / "ledger.tsv").open(newline="") as ledger:
        return list(csv.DictReader(ledger, delimiter="\t"))


def total(rows: list[dict[str, str]], column: str) -> Counter[str]:
    sums: Counter[str] = Counter()
    for row in rows:
        sums[row["target"]] += float(row[column])
    return sums


class Run:
    """One turn of one target."""

    def __init__(self, target: str, command: list[str | Path], corpus: Path) -> None:
        self.target, self.corpus = target, corpus
        self.asked_at: float | None = None
        self.log = corpus / "logs" / f"{target}.log"
        for folder in (target, "logs", "findings"):
            (corpus / folder).mkdir(parents=True, exist_ok=True)
        prefix = f"-artifact_prefix={corpus / 'findings' / target}-"
        with self.log.open("w") as log:
            arguments = [*command, corpus / target, prefix, *OPTIONS]
            self.process = subprocess.Popen(arguments, stdout=log, stderr=log)
        resource.prlimit(self.process.pid, resource.RLIMIT_AS, (ADDRESS_SPACE, ADDRESS_SPACE))

    def signal(self, number: int) -> None:
        # `Popen.send_signal` would reap an ended process, and lose its usage.
        os.kill(self.process.pid, number)

    def read_log(self) -> str:
        return self.log.read_text(errors="replace")

    def cpu_seconds(self) -> float:
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def end_after(self, seconds: float) -> None:
        """libFuzzer leaves after the input at hand on SIGUSR1, and saves that input on SIGABRT."""
        spent = self.cpu_seconds()
        # Until it has found its seeds, it does not listen, and the signal would kill it.
        if self.asked_at is None and spent > seconds and "INFO: seed corpus" in self.read_log():
            self.asked_at = spent
        if self.asked_at is not None:
            self.signal(signal.SIGABRT if spent > self.asked_at + HANG_SECONDS else signal.SIGUSR1)

    def record_if_ended(self) -> bool:
        pid, status, usage = os.wait4(self.process.pid, os.WNOHANG)
        if pid == 0:
            return False
        self.process.returncode = os.waitstatus_to_exitcode(status)
        log = self.read_log()
        inputs, edges = (
            ["0", *re.findall(pattern, log)][-1]
            for pattern in (r"number_of_executed_units: (\d+)", r" cov: (\d+)")
        )
        outcome = "ok" if self.process.returncode == 0 else "failed"
        if outcome == "failed":
            self.log.replace(self.corpus / "findings" / self.log.name)
        seconds = int(100 * (usage.ru_utime + usage.ru_stime)) / 100
        now = datetime.now(UTC).isoformat(timespec="seconds")
        with (self.corpus / "ledger.tsv").open("a") as ledger:
            if ledger.tell() == 0:
                print(*COLUMNS, sep="\t", file=ledger)
            print(now, self.target, seconds, inputs, edges, outcome, sep="\t", file=ledger)
        return True


def next_target(options: argparse.Namespace, runs: list[Run]) -> str | None:
    """The one that has had least. A target rests while the log of its failure is in `findings`."""
    spent = total(read_ledger(options.corpus), "cpu_seconds")
    waiting = [
        target
        for target in options.targets or commands()
        if spent[target] < 60 * options.minutes
        and all(run.target != target for run in runs)
        and not (options.corpus / "findings" / f"{target}.log").exists()
    ]
    return min(waiting, key=lambda target: spent[target], default=None)


def fuzz(options: argparse.Namespace) -> None:
    os.nice(19)
    runs: list[Run] = []
    stops: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: stops.append(number))
    while True:
        is_paused = options.pause_file is not None and options.pause_file.exists() and not stops
        runs = [run for run in runs if not run.record_if_ended()]
        for run in runs:
            run.signal(signal.SIGSTOP if is_paused else signal.SIGCONT)
            run.end_after(0 if stops else options.turn)
        if not is_paused:
            if not stops and len(runs) < options.jobs and (target := next_target(options, runs)):
                runs.append(Run(target, commands()[target], options.corpus))
            if not runs:
                return
        time.sleep(0.5)


def print_table(corpus: Path, targets: list[str]) -> None:
    """Minutes are rounded down, and edges are those of the last turn that did not fail."""
    rows = read_ledger(corpus)
    seconds, inputs = total(rows, "cpu_seconds"), total(rows, "inputs")
    edges = {row["target"]: int(row["edges"]) for row in rows if row["outcome"] == "ok"}
    print("| Target | CPU minutes | Inputs | Edges |\n|---|--:|--:|--:|")
    for target in sorted(edges.keys() & (targets or edges)):
        minutes = seconds[target] // 6 / 10
        print(f"| `{target}` | {minutes:.1f} | {inputs[target]:,.0f} | {edges[target]:,} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=["build", "fuzz", "table"])
    parser.add_argument("targets", nargs="*", help="all, if none is named")
    parser.add_argument("--corpus", type=Path, default=HERE / "corpus", help="holds all results")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--minutes", type=float, default=60, help="of CPU for a target, in all")
    parser.add_argument("--turn", type=float, default=120, help="seconds of CPU at a time")
    parser.add_argument("--pause-file", type=Path, help="nothing runs while this file exists")
    options = parser.parse_intermixed_args()
    if unknown := set(options.targets) - set(commands()):
        parser.error(f"no such target: {', '.join(sorted(unknown))}")
    if options.action == "build":
        build()
    elif options.action == "fuzz":
        fuzz(options)
    else:
        print_table(options.corpus, options.targets)


if __name__ == "__main__":
    main()
