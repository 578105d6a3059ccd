"""A call that a release took still fits. `test_ctz.py` holds the flags likewise.

`golden/released_names.txt` lists each public name with its parameters. For a release, once this
passes, `python tests/test_released_names.py` writes it anew.
"""

import importlib
import inspect
import pkgutil
from pathlib import Path

import pytest

import ctxtree

NAMES = Path(__file__).parent / "golden" / "released_names.txt"


def parameters(value):
    """Those that may be positional have their place, and those with a default end in `=`."""
    try:
        found = inspect.signature(value).parameters.values()
    except (TypeError, ValueError):
        return
    for place, it in enumerate(found):
        if it.kind in (it.VAR_POSITIONAL, it.VAR_KEYWORD):
            yield "*=" if it.kind == it.VAR_POSITIONAL else "**="
        else:
            start = f"{place}:" * (it.kind != it.KEYWORD_ONLY)
            yield (
                start
                + it.name * (it.kind != it.POSITIONAL_ONLY)
                + "=" * (it.default is not it.empty)
            )


def public_names():
    inner = (module.name for module in pkgutil.walk_packages(ctxtree.__path__, "ctxtree."))
    for module in map(importlib.import_module, ["ctxtree", *(n for n in inner if "._" not in n)]):
        for name in module.__all__:
            value = getattr(module, name)
            yield f"{module.__name__}.{name}", [*parameters(value)]
            bases = value.__mro__ if inspect.isclass(value) else ()
            own = (base for base in bases if base.__module__.startswith("ctxtree"))
            members = {it for base in own for it in [*vars(base), *inspect.get_annotations(base)]}
            for member in sorted(it for it in members if not it.startswith("_")):
                yield f"{module.__name__}.{name}.{member}", [*parameters(getattr(value, member, 0))]


def still_fits(old, new):
    """A parameter may gain a default or a place, and a new one must have a default."""

    def takes(now, before):
        return before in (now, now.rstrip("="), now.split(":")[-1], now.split(":")[-1].rstrip("="))

    are_kept = all(any(takes(now, before) for now in new) for before in old)
    return are_kept and all(now.endswith("=") or now in old for now in new)


def test_every_released_name_takes_what_it_did():
    today, lines = dict(public_names()), NAMES.read_text(encoding="utf-8").splitlines()
    released = {name: old for name, *old in map(str.split, lines)}
    assert released.keys() - today.keys() == set()
    changed = {name: (old, today[name]) for name, old in released.items()}
    assert {name: both for name, both in changed.items() if not still_fits(*both)} == {}


@pytest.mark.parametrize("new", ["0:a", "0:a 1:b", "0:a b=", "0:b= 1:a=", "0:a 1:b= c"])
def test_a_changed_signature_is_noticed(new):
    assert still_fits(["0:a", "1:b="], ["0:a=", "1:b=", "c="])
    assert not still_fits(["0:a", "1:b="], new.split())


if __name__ == "__main__":
    lines = (" ".join([name, *words]) + "\n" for name, words in public_names())
    NAMES.write_text("".join(lines), encoding="utf-8", newline="\n")
