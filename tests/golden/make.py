"""Writes the golden files that do not exist yet: python tests/golden/make.py

For a new model or format, add a recipe under a new name to one of the modules beside this.
While a format is unreleased, `--again` writes its files anew. `released.txt` lists the files that
a release has pinned, and nothing here changes one of those. A new model needs a recipe named
`MODEL-small`, which Python decodes in about a second.

python/ctxtree/verify/golden/ holds:
  archives/
      Every model, in each of its modes, and records with plans drawn at random. Frames with an
      index, with facts, with sync points, with each step, and in each short form
  patches/
      Archives that copy from a reference, which is the data of a released archive
  dictionaries/
      Dictionary files. Two are drawn at random, so as to use every feature that the format has
  messages/, bits/, range-codes/
      The output of model.encode, in both versions, of arithmetic_enc_offline and of RangeEncoder
  packed/
      The output of pack, for every code
  machines/
      Saved FSMs
  pickles/
      Models, a tree, a dictionary, counters, a code and distributions

A model's tables grow with the block, so large/ has blocks of up to 16 MiB. It also has a pickled
classifier, which needs scikit-learn, and only the tests read it. No small archive can fill the
largest tables, so tests/frozen.rs pins the models' constants too.
"""

import argparse
import hashlib
import json
import sys
from fnmatch import fnmatchcase
from pathlib import Path

import archives
import arrays
import dictionaries
import objects
import steps

SHIPPED = Path(__file__).parents[2] / "python" / "ctxtree" / "verify" / "golden"
LARGE = Path(__file__).parent / "large"
RELEASED = Path(__file__).parent / "released.txt"


def read_manifest(folder):
    path = folder / "manifest.json"
    return json.loads(path.read_bytes()) if path.exists() else {}


def write_manifest(folder, manifest):
    lines = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in manifest.items())
    (folder / "manifest.json").write_bytes(("{\n" + ",\n".join(lines) + "\n}\n").encode())


def seal(entry):
    """Pins what a file must give, and through its hash the file too."""
    return hashlib.sha256(json.dumps(entry, sort_keys=True).encode()).hexdigest()[:16]


def released():
    """The seal of each released file, by its name."""
    lines = RELEASED.read_text(encoding="utf-8").splitlines()
    return dict(line.split() for line in lines if not line.startswith("#"))


def release(version, names_and_entries):
    known = released()
    lines = [f"{name} {seal(entry)}\n" for name, entry in names_and_entries if name not in known]
    with RELEASED.open("a", encoding="utf-8", newline="\n") as file:
        file.writelines([f"# {version}\n", *lines] if lines else [])


def matching(patterns, names):
    """The names whose file's own name fits a pattern. None may be released."""
    chosen = set()
    for pattern in patterns:
        if not (found := {name for name in names if fnmatchcase(Path(name).name, pattern)}):
            sys.exit(f"no golden file matches {pattern}")
        chosen |= found
    if pinned := sorted(chosen & released().keys()):
        sys.exit(f"released files never change: {', '.join(pinned)}")
    return chosen


def write(folder, recipes, again=()):
    """`recipes` maps a file's name to a function that gives its bytes and what they hold.

    A file that exists stays as it is, unless it is among `again`. It is then written anew, or
    removed if its recipe is gone.
    """
    manifest, pinned = read_manifest(folder), released()
    for name, recipe in recipes.items():
        path = folder / name
        if name not in again and name in manifest and path.exists():
            continue
        if name in pinned:
            sys.exit(f"{path} is released and never written again; restore it and its entry")
        if name not in again and (name in manifest or path.exists()):
            sys.exit(f"{path}: only one of the file and its entry exists; restore the other")
        stored, expected = recipe()
        entry = {"sha256": hashlib.sha256(stored).hexdigest(), **expected}
        print(f"{len(stored):7} {name}{' (as it was)' * (manifest.get(name) == entry)}", flush=True)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(stored)
        manifest[name] = entry
        write_manifest(folder, manifest)
    for name in (manifest.keys() & again) - recipes.keys() - pinned.keys():
        print(f"removed {name}")
        (folder / name).unlink(missing_ok=True)
        del manifest[name]
        write_manifest(folder, manifest)


def main():
    parser = argparse.ArgumentParser(description="Write the golden files that do not exist yet.")
    parser.add_argument(
        "--again",
        nargs="+",
        default=[],
        metavar="PATTERN",
        help="also write these unreleased files anew, such as 'records-*'",
    )
    parser.add_argument("--release", metavar="VERSION", help="then list every file as released")
    args = parser.parse_args()

    shipped = archives.SMALL | arrays.RECIPES | steps.RECIPES
    shipped |= objects.recipes() | dictionaries.recipes()
    folders = {
        SHIPPED: shipped,
        LARGE: archives.LARGE | {"pickles/classifier.pickle": objects.classifier},
    }
    names = [
        name for folder, recipes in folders.items() for name in read_manifest(folder) | recipes
    ]
    again = matching(args.again, names)
    for folder, recipes in folders.items():
        write(folder, recipes, again)
    if args.release:
        release(args.release, (item for each in folders for item in read_manifest(each).items()))


if __name__ == "__main__":
    main()
