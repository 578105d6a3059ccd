"""Build every wheel into dist/ on x86-64 Linux, and try each one that can run there.

A wheel is tried by installing it with no compiler on the path, by its commands and `ctxtree
verify`, by comparing the archives that it writes with those of the first platform, and by tests.

It needs micromamba, which fetches Rust and most Pythons from conda-forge into target/wheels/, and
Debian's autoconf, automake, gcc-mingw-w64-x86-64-win32, libltdl-dev, libtool, pkg-config,
qemu-user, wine and wine64.
"""

import argparse
import contextlib
import os
import pty
import re
import shlex
import subprocess
import sys
import tempfile
import termios
import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from zlib import crc32

import pythons
from check_packages import ROOT, Environment, Failure, check, check_wheel_contents, new_environment
from pythons import WORK

DIST = ROOT / "dist"
RUST = "1.94.0"
#: For any other target, the standard library is built from its source.
PREBUILT = (
    "x86_64-unknown-linux-gnu",
    "aarch64-unknown-linux-gnu",
    "x86_64-apple-darwin",
    "aarch64-apple-darwin",
)
TOOLS = ("auditwheel", "maturin>=1.9.4,<2", "uv", "ziglang<0.16")
MANYLINUX = ("--zig", "--compatibility", "manylinux2014")
#: What depends most on the platform, and needs few libraries.
CORE = (
    "arrays compression corpus_lines ctz files floating_point frame golden predictors range_coder "
    "records scheduler search small_stack steps"
)
CORE_TESTS = tuple(f"tests/test_{name}.py" for name in CORE.split())
#: scikit-learn has no wheel for musl.
WITHOUT_SKLEARN = ("-k", "not classifier")
#: qemu-user 7 ignores limits on memory, and may abort when a forked child starts threads.
UNDER_QEMU = ("-k", "not (ulimit or a_tree_too_large or a_forked_child_can_compress)")
#: Dask's scheduler does not come up under Wine 8.
WITHOUT_CLUSTERS = ("-k", "not (a_cluster or separate_workers or plugins.md)")
#: Now and then asyncio hangs there too, in Zarr with any codec. Run such a test again.
UNDER_WINE = (
    *WITHOUT_CLUSTERS,
    "-ofaulthandler_timeout=300",
    "-ofaulthandler_exit_on_timeout=true",
)


@dataclass(frozen=True)
class Platform:
    target: str
    options: tuple[str, ...]
    #: What the wheel's name matches.
    tag: str
    #: `None` if Linux cannot run it.
    python: Callable[[], Environment] | None = None
    #: Of a Python that uv cannot start to ask.
    version: str | None = None
    #: Arguments for pytest, where not every test can run or an emulator would take hours.
    tests: tuple[str, ...] = ()


PLATFORMS = {
    "manylinux-x86_64": Platform(
        "x86_64-unknown-linux-gnu", MANYLINUX, "abi3-manylinux*x86_64", pythons.native
    ),
    "free-threaded": Platform(
        "x86_64-unknown-linux-gnu",
        (*MANYLINUX, "--interpreter", "python3.14t"),
        "cp314t-manylinux*x86_64",
        pythons.free_threaded,
    ),
    "manylinux-aarch64": Platform(
        "aarch64-unknown-linux-gnu",
        MANYLINUX,
        "abi3-manylinux*aarch64",
        pythons.aarch64,
        "3.11",
        (*CORE_TESTS, *UNDER_QEMU),
    ),
    "musllinux-x86_64": Platform(
        "x86_64-unknown-linux-musl",
        ("--zig", "--compatibility", "musllinux_1_2"),
        "abi3-musllinux*x86_64",
        pythons.musl,
        tests=(*CORE_TESTS, *WITHOUT_SKLEARN),
    ),
    "windows-x86_64": Platform(
        "x86_64-pc-windows-gnu", (), "abi3-win_amd64", pythons.Wine, "3.11", UNDER_WINE
    ),
    "macos-x86_64": Platform("x86_64-apple-darwin", ("--zig",), "abi3-macosx*x86_64"),
    "macos-arm64": Platform("aarch64-apple-darwin", ("--zig",), "abi3-macosx*arm64"),
}


@cache
def tools() -> Environment:
    """The commands that build and audit."""
    if not (WORK / "tools" / "bin" / "uv").exists():
        new_environment(WORK / "tools").install(*TOOLS)
    return Environment(WORK / "tools" / "bin")


def build(platform: Platform) -> None:
    names = ("rust", "rust-src", *(f"rust-std-{target}" for target in PREBUILT))
    rust = pythons.fetched("rust", "linux-64", "--no-deps", *(f"{name}={RUST}" for name in names))
    options = ["--release", "--locked", "--strip", "--target", platform.target, *platform.options]
    variables = {"PATH": os.pathsep.join([str(rust / "bin"), tools().variables["PATH"]])}
    if platform.target not in PREBUILT:
        options += ["-Z", "build-std"]
        variables["RUSTC_BOOTSTRAP"] = "1"
    places = ("--target-dir", WORK / "build", "--out", DIST)
    tools().run("maturin", "build", *options, *places, **variables)


def wheel_of(platform: Platform) -> Path:
    wheels = sorted(DIST.glob(f"ctxtree-*-{platform.tag}.whl"), key=os.path.getmtime)
    if not wheels:
        raise Failure("there is no such wheel in dist/")
    return wheels[-1]


def audit(wheel: Path) -> None:
    """Only maturin audits musl's wheel: auditwheel knows `libc.so` by Alpine's name alone."""
    report = subprocess.check_output([*tools().start_of("auditwheel"), "show", wheel], text=True)
    verdict = re.search(r'consistent\s+with[^"]*"(\w+)"', report)
    if not verdict or not wheel.stem.endswith(f".{verdict[1]}"):
        raise Failure(f"auditwheel finds another tag:\n{report}")


def install_libraries(platform: Platform, python: Environment) -> None:
    """uv fetches them, since it needs no emulator and no `ssl`."""
    site = next(python.commands.parent.glob("[Ll]ib/**/site-packages"))
    if platform.version:
        system = platform.target.replace("windows-gnu", "windows-msvc")
        where = ("--python-platform", system, "--python-version", platform.version)
    else:
        where = ("--python", python.commands / "python")
    install = ("uv", "pip", "install", "--quiet", "--only-binary=:all:", "--target", site, *where)
    tools().run(*install, "--requirements", "pyproject.toml", "pip")
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"][
        "optional-dependencies"
    ]
    for library in extras["test"] + extras["docs"]:
        try:
            if not library.startswith("ctxtree"):
                tools().run(*install, library)
        except subprocess.CalledProcessError:
            print(f"going on without {library}", flush=True)


def on_terminal(python: Environment, folder: Path, command: str, *arguments: str) -> str:
    """What a command shows, without control sequences. Wine makes a console of a terminal."""
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (25, 200))
    streams = dict.fromkeys(["stdin", "stdout", "stderr"], terminal)
    line, shown = [*python.start_of(command), *arguments], b""
    with subprocess.Popen(line, cwd=folder, env=python.variables, **streams):
        os.close(terminal)
        with contextlib.suppress(OSError), open(screen, "rb", 0) as file:
            while more := file.read(4096):
                shown += more
    return re.sub(r"\x1b\[[\d;?]*[A-Za-z]", "", shown.decode(errors="replace"))


def check_terminal(python: Environment, folder: Path) -> None:
    (folder / (name := "größe-Ωж")).write_text(text := "naïve-λέξη", encoding="utf-8")
    python.run("ctz", name, cwd=folder)
    for expected, *line in (
        (f"{name}.ctz", "ctz", "-l", f"{name}.ctz"),
        (f"{name}.ctz:{text}", "ctzgrep", "-H", "λ", f"{name}.ctz"),
        (text, "ctz", "--head", "1", f"{name}.ctz"),
        (text, "ctz", "-dc", f"{name}.ctz"),
        (f"{name}.lost", "ctz", f"{name}.lost"),
        ("terminal", "ctz", "-c", name),
    ):
        if expected not in (shown := on_terminal(python, folder, *line)):
            raise Failure(f"on a terminal, {shlex.join(line)} shows {shown!r}")


def try_wheel(platform: Platform, tests: list[str], archives: list[str]) -> None:
    """`archives` gains the hashes of what the first platform writes."""
    wheel = wheel_of(platform)
    if "manylinux" in platform.tag:
        audit(wheel)
    if not platform.python:
        return check_wheel_contents(wheel)
    install_libraries(platform, python := platform.python())
    python.run("python", "-m", "pip", "uninstall", "--quiet", "--yes", "ctxtree")
    check(str(wheel), python)
    with tempfile.TemporaryDirectory() as scratch:
        check_terminal(python, Path(scratch))
        python.run("python", "tests/golden/hashes.py", hashes := Path(scratch, "hashes"))
        own = hashes.read_text().splitlines()
    print(f"{len(own)} archives, whose hashes have the CRC {crc32(' '.join(own).encode()):08x}")
    archives[:] = archives or own
    if others := sorted(set(own) - set(archives)):
        raise Failure(f"it writes other archives than the first platform: {others}")
    python.run("python", "-m", "pytest", "--quiet", "--numprocesses=auto", *tests or platform.tests)


def main() -> None:
    layout = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=layout)
    parser.add_argument("names", nargs="*", help=f"some of {', '.join(PLATFORMS)}; by default all")
    parser.add_argument("--only", choices=["build", "try"], help="take just this step")
    parser.add_argument("--tests", type=shlex.split, default=[], help="other arguments for pytest")
    arguments, archives, faults = parser.parse_args(), [], []
    if unknown := [name for name in arguments.names if name not in PLATFORMS]:
        parser.error(f"no platform {unknown[0]}")
    for name in arguments.names or PLATFORMS:
        print(f"== {name}", flush=True)
        try:
            if arguments.only != "try":
                build(PLATFORMS[name])
            if arguments.only != "build":
                try_wheel(PLATFORMS[name], arguments.tests, archives)
        except (Failure, OSError, subprocess.CalledProcessError) as error:
            faults.append(f"{name}: {error}")
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main()
