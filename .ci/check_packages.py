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
    """A new virtual environment in `folder`, whose commands run there too."""

    def __init__(self, folder: Path, *, with_rust: bool) -> None:
        venv.create(folder / "venv", with_pip=True)
        self.folder = folder
        self.commands = folder / "venv" / ("Scripts" if os.name == "nt" else "bin")
        path = [str(self.commands), *os.get_exec_path()]
        if not with_rust:
            path = [entry for entry in path if not holds_rust(entry)]
        self.variables = {
            # The builds share their dependencies.
            "CARGO_TARGET_DIR": str(ROOT / "target"),
            **{name: value for name, value in os.environ.items() if not name.startswith("PYTHON")},
            "PATH": os.pathsep.join(path),
        }

    def run(self, command: str, *arguments: str | Path, cwd: Path | None = None) -> None:
        subprocess.run(
            [self.commands / command, *arguments],
            cwd=cwd or self.folder,
            env=self.variables,
            check=True,
        )

    def install(self, requirement: str | Path) -> None:
        self.run("python", "-m", "pip", "install", "--quiet", "--no-compile", requirement)


def holds_rust(folder: str) -> bool:
    return any(shutil.which(tool, path=folder) for tool in ("cargo", "rustc", "rustup"))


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


def check_install(requirement: str | Path, *, with_rust: bool) -> None:
    with tempfile.TemporaryDirectory() as folder:
        environment = Environment(Path(folder), with_rust=with_rust)
        environment.install(requirement)
        environment.run("python", "-c", CHECK_IMPORT)
        environment.run("ctz", "--version")
        original = (ROOT / "README.md").read_bytes()
        (sample := Path(folder, "sample")).write_bytes(original)
        environment.run("ctz", "--rm", "sample")
        if Path(folder, "sample.ctz").stat().st_size >= len(original):
            raise Failure("ctz did not shrink its input")
        environment.run("ctz", "-d", "sample.ctz")
        if sample.read_bytes() != original:
            raise Failure("ctz did not restore its input")
        environment.run("ctxtree", "verify")


def check(package: str) -> None:
    path = Path(package).resolve()
    if package == GIT:
        check_install(f"git+{ROOT.as_uri()}", with_rust=True)
    elif package.endswith(".whl"):
        check_wheel_contents(path)
        check_install(path, with_rust=False)
    elif package.endswith(".tar.gz"):
        check_sdist_contents(path)
        check_install(path, with_rust=True)
    else:
        raise Failure(f"expected a .whl file, a .tar.gz file or the word {GIT}")


def build() -> list[str]:
    """Build an sdist and a wheel, and return their paths in dist/."""
    with tempfile.TemporaryDirectory() as folder:
        environment = Environment(Path(folder), with_rust=True)
        environment.install("maturin")
        out = Path(folder, "out")
        environment.run("maturin", "sdist", "--out", out, cwd=ROOT)
        environment.run("maturin", "build", "--release", "--locked", "--out", out, cwd=ROOT)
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
