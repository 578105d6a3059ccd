import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

SHARED = Path(os.environ.get("CTXTREE_SHARED", Path(__file__).parents[2] / "shared"))


def shared_folder(name):
    folder = SHARED / name
    if not folder.is_dir():
        pytest.skip(f"needs {folder}; CTXTREE_SHARED names the folder that holds {name}/")
    return folder


@pytest.fixture(scope="session")
def corpora():
    return shared_folder("corpora")


@pytest.fixture(scope="session")
def sequences():
    return shared_folder("sequences")
