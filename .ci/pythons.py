"""The Python of each platform, made to run on x86-64 Linux. All are kept in target/wheels/."""

import os
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path

from check_packages import ROOT, Environment, Failure

WORK = ROOT / "target" / "wheels"

#: Wine 8 lacks this library, from which Rust seeds its hash maps.
PROCESS_PRNG = """
#include <windows.h>
#include <ntsecapi.h>
__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE data, SIZE_T len) {
    return RtlGenRandom(data, (ULONG)len);
}
"""

DEBIAN_SOURCES = (
    "deb-src [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg]"
    " http://deb.debian.org/debian trixie main\n"
)
#: The source packages of a Python for musl, in order, and the script that builds each.
MUSL_RECIPES = {
    # NumPy's libraries have packed relocations, which musl reads only from 1.2.4 on.
    "musl": "CC=gcc ./configure --prefix=$PREFIX --syslibdir=$PREFIX/lib; make install",
    "zlib": "./configure --prefix=$PREFIX --static; make install",
    "bzip2": 'make install CC="$CC" CFLAGS="$CFLAGS" PREFIX=$PREFIX',
    "xz-utils": "./configure $CONFIGURE --disable-shared; make -C src/liblzma install; "
    "make -C src/liblzma/api install",
    "libffi": "autoreconf -i; ./configure $CONFIGURE --disable-shared --disable-docs "
    "--disable-multi-os-directory --disable-exec-static-tramp; make install",
    "python3.13": "./configure $CONFIGURE --disable-test-modules OPT=-DNDEBUG; "
    "make install COMPILEALL_OPTS=--help; ln -s python3 $PREFIX/bin/python",
}
#: musl-gcc names glibc's platform, by which Python would look for the wrong extension modules.
MUSL_COMPILER = """#!/bin/sh
if [ "$1" = --print-multiarch ]; then echo x86_64-linux-musl; else exec "${0%/*}/musl-gcc" "$@"; fi
"""


def found(command: str) -> str:
    if not (path := shutil.which(command)):
        raise Failure(f"{command} is not installed")
    return path


def write_script(path: Path, text: str) -> None:
    path.write_text(text)
    path.chmod(0o755)


def fetched(name: str, platform: str, *packages: str) -> Path:
    """An environment from conda-forge."""
    if not (prefix := WORK / name).exists():
        options = ("--quiet", "--yes", "--channel", "conda-forge", "--platform", platform)
        subprocess.run(
            ["micromamba", "create", "--prefix", prefix, *options, *packages], check=True
        )
    return prefix


def native() -> Environment:
    return Environment(fetched("x86_64", "linux-64", "python=3.11", "pip") / "bin")


def free_threaded() -> Environment:
    python = Environment(fetched("3.14t", "linux-64", "python-freethreading=3.14", "pip") / "bin")
    # Some libraries of the tests would bring the GIL back.
    python.variables["PYTHON_GIL"] = "0"
    return python


def aarch64() -> Environment:
    """`sys.executable` is a script, so that the processes that tests start are emulated too."""
    packages = ("python=3.11", "pip", "sysroot_linux-aarch64", "libstdcxx")
    prefix = fetched("aarch64", "linux-aarch64", *packages)
    script, sysroot = prefix / "bin" / "python", prefix / "aarch64-conda-linux-gnu" / "sysroot"
    emulator = [found("qemu-aarch64"), "-L", sysroot, "-0", script, script.with_name("python3.11")]
    script.unlink()
    write_script(script, f'#!/bin/sh\nexec {shlex.join(map(str, emulator))} "$@"\n')
    return Environment(script.parent)


def musl() -> Environment:
    """Neither conda-forge nor Debian has this Python built. It gets no `ssl` and no `sqlite3`."""
    if not ((prefix := WORK / "musl") / "bin" / "python").exists():
        (prefix / "bin").mkdir(parents=True, exist_ok=True)
        write_script(compiler := prefix / "bin" / "musl-cc", MUSL_COMPILER)
        variables = os.environ | {
            "CC": str(compiler),
            "CFLAGS": "-O1 -fPIC",
            "CPPFLAGS": f"-I{prefix}/include",
            "LDFLAGS": f"-L{prefix}/lib",
            "PKG_CONFIG_LIBDIR": f"{prefix}/lib/pkgconfig",
            "PREFIX": str(prefix),
            "CONFIGURE": f"--prefix={prefix} --build=x86_64-linux-musl --quiet",
            "MAKEFLAGS": "--silent V=0",
        }
        with tempfile.TemporaryDirectory() as scratch:
            _download_sources(Path(scratch))
            for name, script in MUSL_RECIPES.items():
                unpack = f"mkdir {name}; tar xf {name}_*.orig.tar.?z -C {name} --strip-components=1"
                line = ["sh", "-ec", f"{unpack}; cd {name}; {script}"]
                subprocess.run(line, cwd=scratch, env=variables, check=True)
    return Environment(prefix / "bin")


def _download_sources(folder: Path) -> None:
    """Needs no root, and leaves the system's lists of packages alone."""
    (folder / "lists" / "partial").mkdir(parents=True)
    (folder / "sources.list").write_text(DEBIAN_SOURCES)
    places = {
        "Etc::SourceList": "sources.list",
        "Etc::SourceParts": "none",
        "State::Lists": "lists",
    }
    apt = ["apt-get", "-qq", f"-oDir::Cache={folder}"]
    apt += [f"-oDir::{key}={folder / name}" for key, name in places.items()]
    for arguments in ["update"], ["source", "--only-source", "--download-only", *MUSL_RECIPES]:
        subprocess.run([*apt, *arguments], cwd=folder, check=True)


class Wine(Environment):
    def __init__(self) -> None:
        self.prefix = fetched("windows", "win-64", "python=3.11")
        super().__init__(self.prefix / "Scripts")
        # Pure packages land here as if for Linux, and Wine would take it for `Lib`.
        shutil.rmtree(self.prefix / "lib", ignore_errors=True)
        libraries = f"Z:{self.prefix / 'Library' / 'bin'}"
        self.variables |= {
            "LC_ALL": "C.UTF-8",
            "WINEPREFIX": str(WORK / "wine"),
            "WINEPATH": libraries,
        }
        # NumPy needs Microsoft's C library, and Wine's debugger would hide a crash's status.
        self.variables |= {"WINEDEBUG": "-all", "WINEDLLOVERRIDES": "ucrtbase=n,b;winedbg.exe=d"}
        subprocess.run([found("wine"), "winecfg", "-v", "win10"], env=self.variables, check=True)
        compiler = ["x86_64-w64-mingw32-gcc", "-shared", "-x", "c", "-", "-ladvapi32", "-o"]
        library = self.prefix / "bcryptprimitives.dll"
        subprocess.run([*compiler, library], input=PROCESS_PRNG, text=True, check=True)

    def start_of(self, command: str) -> list[str | Path]:
        folder = self.prefix if command == "python" else self.commands
        return [found("wine"), folder / f"{command}.exe"]

    def run(self, command: str, *arguments: str | Path, cwd: Path = ROOT, **variables: str) -> None:
        """Its streams are pipes, since Python under Wine refuses a plain file."""
        line = [*self.start_of(command), *arguments]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        with subprocess.Popen(line, cwd=cwd, env=self.variables | variables, **pipes) as process:
            process.stdin.close()
            for printed in process.stdout:
                print(printed.decode(errors="replace").rstrip(), flush=True)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, shlex.join(map(str, line)))
