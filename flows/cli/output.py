"""Print a command's result for a person or for a program."""

import json
from collections.abc import Iterable
from typing import Any


def print_result(as_json: bool, result: dict[str, Any], lines: Iterable[str]) -> None:
    print(json.dumps(result) if as_json else "\n".join(lines))
