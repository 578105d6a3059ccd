import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

ROOT = Path(__file__).parents[1]
# docs/benchmarks.md describes the folder.
SHARED = Path(
    os.environ.get("CTXTREE_SHARED")
    or (ROOT / "corpus" if (ROOT / "corpus").is_dir() else ROOT.parent / "shared")
).resolve()


def shared_path(name):
    path = SHARED / name
    if not path.exists():
        pytest.skip(f"needs {path}; see 'The corpus' in docs/benchmarks.md")
    return path


@pytest.fixture(scope="session")
def shared():
    """Finds a file or folder of the corpus by its name, or skips the test."""
    return shared_path


@pytest.fixture(scope="session")
def corpora():
    """The classic corpora. `benches/corpus.py` assembles only their `dna` folder."""
    return shared_path("corpora/calgary").parent


@pytest.fixture(scope="session")
def sequences():
    return shared_path("sequences")
