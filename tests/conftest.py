"""Keeps each folder's tests on one worker, so that parallel runs compile each kernel only once."""

from pathlib import Path

import pytest


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        folder = item.path.relative_to(Path(__file__).parent).parts[0]
        if not item.get_closest_marker("xdist_group"):
            group = "makespan" if folder.endswith(".py") else folder.replace("_", "-")
            item.add_marker(pytest.mark.xdist_group(group))
