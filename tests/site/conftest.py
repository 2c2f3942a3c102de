import os
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
sys.path.insert(0, str(ROOT / "book/_tools"))


@pytest.fixture(scope="session")
def browser():
    from browser import chromium

    with chromium() as running:
        yield running


@pytest.fixture(scope="session")
def site():
    folder = ROOT / os.environ.get("SITE", "_build/html")
    assert (folder / "index.html").exists(), "Build the site first: make book"
    return folder
