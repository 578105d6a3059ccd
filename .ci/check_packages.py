"""Check that ctxtree's packages hold the right files, install, and work outside the checkout.

With no arguments, build an sdist and a wheel into dist/, and check them and `git`.
Needs only Python, git and, for anything but a given wheel, Rust.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import venv
import zipfile
from functools import partial
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
GIT = "git"
LICENSES = ("LICENSE-APACHE", "LICENSE-MIT", "THIRD-PARTY-NOTICES")
# What an sdist needs to build and to be tested.
SDIST_FILES = (*LICENSES, "Cargo.lock", "README.md", "docs", "python", "src", "tests")
# maturin writes these itself.
SDIST_GENERATED = {"PKG-INFO", "Cargo.toml", "pyproject.toml"}

CHECK_IMPORT = """
import sys, ctxtree, ctxtree.shutil
from importlib.metadata import distribution
from pathlib import Path
assert Path(sys.prefix).resolve() in Path(ctxtree.__file__).resolve().parents, ctxtree.__file__
groups = {point.group for point in distribution("ctxtree").entry_points.select(name="ctz")}
assert groups == {"console_scripts", "fsspec.specs", "numcodecs.codecs", "zarr.codecs"}, groups
"""


class Failure(Exception):
    """A package is not as it should be."""


class Environment:
    """A Python to install packages into, and the folder of the commands that they bring."""

    def __init__(self, commands: Path) -> None:
        self.commands = commands
        self.variables = {
            # The builds share their dependencies.
            "CARGO_TARGET_DIR": str(ROOT / "target"),
            **{name: value for name, value in os.environ.items() if not name.startswith("PYTHON")},
            "PATH": os.pathsep.join([str(commands), *os.get_exec_path()]),
        }

    def start_of(self, command: str) -> list[str | Path]:
        return [self.commands / command]

    def run(self, command: str, *arguments: str | Path, cwd: Path = ROOT, **variables: str) -> None:
        line = [*self.start_of(command), *arguments]
        subprocess.run(line, cwd=cwd, env=self.variables | variables, check=True)

    def install(self, *arguments: str | Path, **variables: str) -> None:
        options = ("--quiet", "--no-compile", "--no-warn-script-location")
        self.run("python", "-m", "pip", "install", *options, *arguments, **variables)


def new_environment(folder: Path) -> Environment:
    venv.create(folder, with_pip=True)
    return Environment(folder / ("Scripts" if os.name == "nt" else "bin"))


def tracked(*paths: str) -> list[str]:
    listing = subprocess.check_output(["git", "ls-files", "-z", *paths], cwd=ROOT)
    return listing.decode().split("\0")[:-1]


def compare(found: dict[str, bytes], needed: list[str], allowed: list[str]) -> None:
    """`found` maps paths in the checkout to what a package holds for them."""
    faults = [f"{name} is missing" for name in needed if name not in found]
    for name, content in found.items():
        if name not in allowed:
            faults.append(f"{name} is not in git")
        elif content != (ROOT / name).read_bytes():
            faults.append(f"{name} differs from the checkout")
    if faults:
        raise Failure("; ".join(faults))


def check_wheel_contents(path: Path) -> None:
    if "-cp311-abi3-" not in path.name and "-cp314-cp314t-" not in path.name:
        raise Failure("it is neither for the stable ABI of Python 3.11, nor for 3.14t")
    found, extensions = {}, 0
    with zipfile.ZipFile(path) as wheel:
        for name in wheel.namelist():
            if name.startswith("ctxtree/_native.") and name.endswith((".so", ".pyd")):
                extensions += 1
            elif ".dist-info/licenses/" in name:
                found[name.rpartition("/")[2]] = wheel.read(name)
            elif ".dist-info/" not in name:
                found[f"python/{name}"] = wheel.read(name)
    if extensions != 1:
        raise Failure(f"it holds {extensions} extension modules")
    files = tracked("python", *LICENSES)
    compare(found, files, files)


def check_sdist_contents(path: Path) -> None:
    found = {}
    with tarfile.open(path) as sdist:
        for member in sdist:
            name = member.name.partition("/")[2]
            if name not in SDIST_GENERATED and (file := sdist.extractfile(member)):
                found[name] = file.read()
    compare(found, tracked(*SDIST_FILES), tracked())


def check_commands(environment: Environment, folder: Path) -> None:
    run = partial(environment.run, cwd=folder)
    run("python", "-c", CHECK_IMPORT)
    run("ctz", "--version")
    original = (ROOT / "README.md").read_bytes()
    (sample := folder / "sample").write_bytes(original)
    run("ctz", "--rm", "sample")
    if (folder / "sample.ctz").stat().st_size >= len(original):
        raise Failure("ctz did not shrink its input")
    run("ctzgrep", "-q", "ctxtree", "sample.ctz")
    run("ctz", "-d", "sample.ctz")
    if sample.read_bytes() != original:
        raise Failure("ctz did not restore its input")
    run("ctxtree", "verify")


def check(package: str, environment: Environment | None = None) -> None:
    """Install it, by default in a new virtual environment, and run its commands."""
    path = Path(package).resolve()
    with tempfile.TemporaryDirectory() as folder:
        environment = environment or new_environment(Path(folder, "venv"))
        if package == GIT:
            environment.install(f"git+{ROOT.as_uri()}")
        elif package.endswith(".whl"):
            check_wheel_contents(path)
            # No compiler is on this path.
            environment.install(path, PATH=str(environment.commands))
        elif package.endswith(".tar.gz"):
            check_sdist_contents(path)
            environment.install(path)
        else:
            raise Failure(f"expected a .whl file, a .tar.gz file or the word {GIT}")
        check_commands(environment, Path(folder))


def build() -> list[str]:
    """Build an sdist and a wheel, and return their paths in dist/."""
    with tempfile.TemporaryDirectory() as folder:
        environment, out = new_environment(Path(folder, "venv")), Path(folder, "out")
        environment.install("maturin")
        environment.run("maturin", "sdist", "--out", out)
        environment.run("maturin", "build", "--release", "--locked", "--out", out)
        (ROOT / "dist").mkdir(exist_ok=True)
        return [str(shutil.copy(path, ROOT / "dist")) for path in sorted(out.iterdir())]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("packages", nargs="*", help=f"wheels, sdists, or {GIT} for the last commit")
    package = "the build"
    try:
        for package in parser.parse_args().packages or [*build(), GIT]:
            print(f"checking {package}", flush=True)
            check(package)
    except (Failure, OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"{package}: {error}")
    print("every package is sound")


if __name__ == "__main__":
    main()
