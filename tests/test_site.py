"""The site builds without a warning, and describes every public name."""

import importlib
import inspect
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import ctxtree

ROOT = Path(__file__).parents[1]


def public_objects():
    """Each name in the `__all__` of a public module, as the running package has it."""
    inner = (module.name for module in pkgutil.walk_packages(ctxtree.__path__, "ctxtree."))
    for module in map(importlib.import_module, ["ctxtree", *(n for n in inner if "._" not in n)]):
        for name in module.__all__:
            if not inspect.ismodule(value := getattr(module, name)):
                yield f"{module.__name__}.{name}", value


def public_members(value):
    """The methods and attributes that a class has from this package."""
    bases = value.__mro__ if inspect.isclass(value) else ()
    own = (base for base in bases if base.__module__.startswith("ctxtree"))
    names = {name for base in own for name in [*vars(base), *inspect.get_annotations(base)]}
    # scikit-learn adds this method to every estimator.
    return {name for name in names if not name.startswith("_")} - {"set_score_request"}


def test_every_public_name_is_described(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    subprocess.run(command, cwd=ROOT, check=True)
    pages = {page.name: page.read_text(encoding="utf-8") for page in tmp_path.glob("api/*.html")}
    # A row of the index is a link and the first words of a docstring.
    indexed = re.findall(
        r'#(ctxtree[\w.]+)"><code>\w+</code></a></td>\s*<td>(?!</td>)', pages["index.html"]
    )
    # A member gets a heading only if it has a docstring.
    headings = re.findall(r'<h\d id="(ctxtree[\w.]+)"', "".join(pages.values()))

    objects = dict(public_objects())
    members = {
        f"{path}.{name}" for path, value in objects.items() for name in public_members(value)
    }
    assert {"ctxtree.CTW.update", "ctxtree.reference.counters.FSM.run"} <= members
    assert sorted(objects.keys() - indexed) == []
    assert sorted({*objects, *members} - {*headings}) == []
