"""Build every wheel into dist/ on x86-64 Linux, and try each one that can run there.

A wheel is tried by installing it with no compiler on the path, by `ctxtree verify`, by comparing
the archives that it writes with those of the first platform, and by the tests.

It needs micromamba, which fetches Rust and each platform's Python from conda-forge into
target/wheels/, and Debian's gcc-mingw-w64-x86-64-win32, qemu-user, wine and wine64.
"""

import argparse
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from check_packages import CHECK_IMPORT, ROOT, Failure, check_wheel_contents

WORK = ROOT / "target" / "wheels"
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

#: Wine 8 lacks this library, from which Rust seeds its hash maps.
PROCESS_PRNG = """
#include <windows.h>
#include <ntsecapi.h>
__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE data, SIZE_T len) {
    return RtlGenRandom(data, (ULONG)len);
}
"""


@dataclass(frozen=True)
class Platform:
    target: str
    options: tuple[str, ...]
    #: What the wheel's name matches.
    tag: str
    #: conda's name of the platform, and then the packages of its Python. Empty if it cannot run.
    python: tuple[str, ...] = ()


PLATFORMS = {
    "manylinux-x86_64": Platform(
        "x86_64-unknown-linux-gnu", MANYLINUX, "abi3-manylinux*x86_64", ("linux-64", "python=3.11")
    ),
    "free-threaded": Platform(
        "x86_64-unknown-linux-gnu",
        (*MANYLINUX, "--interpreter", "python3.14t"),
        "cp314t-manylinux*x86_64",
        ("linux-64", "python-freethreading=3.14"),
    ),
    "manylinux-aarch64": Platform(
        "aarch64-unknown-linux-gnu",
        MANYLINUX,
        "abi3-manylinux*aarch64",
        ("linux-aarch64", "python=3.11", "sysroot_linux-aarch64", "libstdcxx"),
    ),
    "musllinux-x86_64": Platform(
        "x86_64-unknown-linux-musl",
        ("--zig", "--compatibility", "musllinux_1_2"),
        "abi3-musllinux*x86_64",
    ),
    "windows-x86_64": Platform(
        "x86_64-pc-windows-gnu", (), "abi3-win_amd64", ("win-64", "python=3.11")
    ),
    "macos-x86_64": Platform("x86_64-apple-darwin", ("--zig",), "abi3-macosx*x86_64"),
    "macos-arm64": Platform("aarch64-apple-darwin", ("--zig",), "abi3-macosx*arm64"),
}


def run(*command: str | Path, cwd: Path = ROOT, **variables: str) -> None:
    subprocess.run(command, cwd=cwd, env=os.environ | variables, check=True)


def fetched(name: str, platform: str, *packages: str) -> Path:
    """A conda environment, which is kept for later runs."""
    if not (prefix := WORK / name).exists():
        options = ("--quiet", "--yes", "--channel", "conda-forge", "--platform", platform)
        run("micromamba", "create", "--prefix", prefix, *options, *packages)
    return prefix


@cache
def tools() -> Path:
    """The folder of the commands that build and audit."""
    if not (commands := WORK / "tools" / "bin").exists():
        run(sys.executable, "-m", "venv", commands.parent)
        run(commands / "pip", "install", "--quiet", *TOOLS)
    return commands


def build(platform: Platform) -> None:
    packages = ("rust", "rust-src", *(f"rust-std-{target}" for target in PREBUILT))
    rust = fetched("rust", "linux-64", "--no-deps", *(f"{name}={RUST}" for name in packages))
    options = ["--release", "--locked", "--strip", "--target", platform.target, *platform.options]
    variables = {"PATH": os.pathsep.join([str(tools()), str(rust / "bin"), *os.get_exec_path()])}
    if platform.target not in PREBUILT:
        options += ["-Z", "build-std"]
        variables["RUSTC_BOOTSTRAP"] = "1"
    places = ("--target-dir", WORK / "build", "--out", DIST)
    run(tools() / "maturin", "build", *options, *places, **variables)


def wheel_of(platform: Platform) -> Path:
    wheels = sorted(DIST.glob(f"ctxtree-*-{platform.tag}.whl"), key=os.path.getmtime)
    if not wheels:
        raise Failure("there is no such wheel in dist/")
    return wheels[-1]


class Python:
    """A platform's Python, under an emulator if it needs one."""

    def __init__(self, name: str, platform: Platform) -> None:
        self.target, system = platform.target, platform.python[0]
        self.prefix = fetched(name, *platform.python)
        self.command: list[str | Path] = [self.prefix / "bin" / "python"]
        self.variables: dict[str, str] = {}
        if system == "win-64":
            self._prepare_wine()
        elif system == "linux-aarch64":
            self._prepare_qemu()

    def _prepare_wine(self) -> None:
        # Pure packages land here as if for Linux, and Wine would take it for `Lib`.
        shutil.rmtree(self.prefix / "lib", ignore_errors=True)
        self.command = [shutil.which("wine") or "wine", self.prefix / "python.exe"]
        libraries = f"Z:{self.prefix / 'Library' / 'bin'}"
        self.variables = {"WINEPREFIX": str(WORK / "wine"), "WINEPATH": libraries}
        # NumPy needs Microsoft's C library, and Wine's debugger would hide a crash's status.
        self.variables |= {"WINEDEBUG": "-all", "WINEDLLOVERRIDES": "ucrtbase=n,b;winedbg.exe=d"}
        run(self.command[0], "winecfg", "-v", "win10", **self.variables)
        compiler = ["x86_64-w64-mingw32-gcc", "-shared", "-x", "c", "-", "-ladvapi32", "-o"]
        library = self.prefix / "bcryptprimitives.dll"
        subprocess.run([*compiler, library], input=PROCESS_PRNG, text=True, check=True)

    def _prepare_qemu(self) -> None:
        """`sys.executable` is a script, so that the processes that tests start are emulated too."""
        script = self.prefix / "bin" / "emulated-python"
        sysroot = self.prefix / "aarch64-conda-linux-gnu" / "sysroot"
        emulator = [shutil.which("qemu-aarch64"), "-L", sysroot, "-0", script, *self.command]
        script.write_text(f'#!/bin/sh\nexec {shlex.join(map(str, emulator))} "$@"\n')
        script.chmod(0o755)
        self.command = [script]

    def run(self, *arguments: str | Path, cwd: Path = ROOT, **variables: str) -> None:
        """Its streams are pipes, since Python under Wine refuses a plain file."""
        command, environment = [*self.command, *arguments], os.environ | self.variables | variables
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        with subprocess.Popen(command, cwd=cwd, env=environment, **pipes) as process:
            process.stdin.close()
            for line in process.stdout:
                print(line.decode(errors="replace").rstrip(), flush=True)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, shlex.join(map(str, command)))

    def install(self, wheel: Path) -> None:
        """uv fetches the libraries, since it needs no emulator; the wheel is left to pip."""
        site = next(self.prefix.glob("[Ll]ib/**/site-packages"))
        if "-abi3-" in wheel.name:
            system = self.target.replace("windows-gnu", "windows-msvc")
            where = ("--python-platform", system, "--python-version", "3.11")
        else:
            where = ("--python", self.command[0])
        wanted = ("--requirements", "pyproject.toml", "--extra", "test", "--only-binary", ":all:")
        run(tools() / "uv", "pip", "install", "--quiet", "--target", site, *where, *wanted, "pip")
        options = ("--quiet", "--no-index", "--no-deps", "--force-reinstall", "--no-compile")
        options += ("--no-warn-script-location",)
        self.run("-m", "pip", "install", *options, wheel, PATH=str(self.prefix / "bin"))


def try_wheel(name: str, platform: Platform, tests: list[str], archives: list[str]) -> None:
    """`archives` gains the hashes of what the first platform writes."""
    check_wheel_contents(wheel := wheel_of(platform))
    if "linux" in platform.target:
        run(tools() / "auditwheel", "show", wheel)
    if not platform.python:
        return
    (python := Python(name, platform)).install(wheel)
    with tempfile.TemporaryDirectory() as scratch:
        python.run("-c", CHECK_IMPORT, cwd=Path(scratch))
        python.run("-m", "ctxtree._ctz", "--version")
        python.run("-m", "ctxtree", "verify")
        python.run(ROOT / "tests" / "golden" / "hashes.py", hashes := Path(scratch, "hashes"))
        archives[:] = archives or hashes.read_text().splitlines()
        if others := sorted(set(hashes.read_text().splitlines()) - set(archives)):
            raise Failure(f"it writes other archives than the first platform: {others}")
    python.run("-m", "pytest", "--quiet", "--numprocesses=auto", *tests)


def main() -> None:
    layout = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=layout)
    parser.add_argument("names", nargs="*", help=f"some of {', '.join(PLATFORMS)}; by default all")
    parser.add_argument("--only", choices=["build", "try"], help="take just this step")
    parser.add_argument("--tests", type=shlex.split, default=[], help="arguments for pytest")
    arguments, archives, faults = parser.parse_args(), [], []
    if unknown := [name for name in arguments.names if name not in PLATFORMS]:
        parser.error(f"no platform {unknown[0]}")
    for name in arguments.names or PLATFORMS:
        print(f"== {name}", flush=True)
        try:
            if arguments.only != "try":
                build(PLATFORMS[name])
            if arguments.only != "build":
                try_wheel(name, PLATFORMS[name], arguments.tests, archives)
        except (Failure, OSError, subprocess.CalledProcessError) as error:
            faults.append(f"{name}: {error}")
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main()
