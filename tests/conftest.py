import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared():
    folder = Path(os.environ.get("RUNCUT_SHARED", Path(__file__).parents[2] / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip(f"the real timetables are not in {folder}; set RUNCUT_SHARED")
    return folder


@pytest.fixture(scope="session", autouse=True)
def own_prefect_home(tmp_path_factory):
    """No test may reach the user's Prefect or lake."""
    for name in list(os.environ):
        if name.startswith("PREFECT_") or name in ("RUNCUT_LAKE", "RUNCUT_DEBUG"):
            del os.environ[name]
    os.environ["PREFECT_HOME"] = str(tmp_path_factory.mktemp("prefect"))


@pytest.fixture
def lake(tmp_path):
    return tmp_path / "lake"
