"""What the linters do not check of the source."""

import ast
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name.lstrip("_")
        for folder in ("flows", "schemas", "solver", "tasks")
        for path in (ROOT / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.ClassDef)
    )
    assert names["Day"] == 1
    assert [name for name, count in names.items() if count > 1] == []
