"""A wheel must carry the notice of every crate that it links."""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
NOTICES = (ROOT / "THIRD-PARTY-NOTICES").read_text(encoding="utf-8")


def settings(name):
    return tomllib.loads((ROOT / name).read_text(encoding="utf-8"))


def test_every_dependency_has_a_notice_of_its_locked_version():
    listed = set(re.findall(r"^  ([\w-]+) (\d+\.\S+)$", NOTICES, re.MULTILINE))
    locked = {(crate["name"], crate["version"]) for crate in settings("Cargo.lock")["package"]}
    assert listed <= locked
    assert set(settings("Cargo.toml")["dependencies"]) <= {name for name, _ in listed}


def test_the_metadata_names_every_licence():
    headings = re.findall(r"^=+\n.* \((\S+)\)$", NOTICES, re.MULTILINE)
    assert set(headings) == set(settings("pyproject.toml")["project"]["license"].split(" AND ")[1:])
