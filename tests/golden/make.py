"""Writes the golden files that do not exist yet: python tests/golden/make.py

It never changes a file or its entry in a manifest. For a new model or format, add a recipe under
a new name to `archives.py` or `objects.py`.
"""

import hashlib
import json
import sys
from pathlib import Path

import archives
import objects

SHIPPED = Path(__file__).parents[2] / "python" / "ctxtree" / "verify" / "golden"
LARGE = Path(__file__).parent / "large"


def add_missing(folder, recipes):
    """`recipes` maps a file's name to a function that gives its bytes and what they hold."""
    manifest_path = folder / "manifest.json"
    manifest = json.loads(manifest_path.read_bytes()) if manifest_path.exists() else {}
    for name, recipe in recipes.items():
        path = folder / name
        if name in manifest and path.exists():
            continue
        if name in manifest or path.exists():
            sys.exit(f"{path}: only one of the file and its entry exists; restore the other")
        stored, expected = recipe()
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(stored)
        manifest[name] = {"sha256": hashlib.sha256(stored).hexdigest(), **expected}
        lines = (f"{json.dumps(key)}: {json.dumps(entry)}" for key, entry in manifest.items())
        manifest_path.write_bytes(("{\n" + ",\n".join(lines) + "\n}\n").encode())
        print(f"{len(stored):7} {name}", flush=True)


if __name__ == "__main__":
    add_missing(SHIPPED, archives.SMALL | objects.recipes())
    add_missing(LARGE, archives.LARGE)
