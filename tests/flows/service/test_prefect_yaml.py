import runpy
from pathlib import Path

ROOT = Path(__file__).parents[3]


def test_prefect_yaml_is_current():
    made = runpy.run_path(str(ROOT / "docs" / "generate.py"))["prefect_yaml"]()
    assert (ROOT / "prefect.yaml").read_text() == made, "run `make docs`"
