"""Write rules as a commented file."""

import json
from typing import Any

from pydantic import BaseModel

from runcut.schemas.config.rules import Rules


def value_text(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(value_text, value))}]"
    if isinstance(value, dict):
        pairs = (f"{value_text(key)} = {value_text(each)}" for key, each in value.items())
        return f"{{{', '.join(pairs)}}}"
    return f"{value:.10g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


def _section(title: str, section: BaseModel, every_key: bool) -> list[str]:
    fields = type(section).model_fields
    lines = []
    for key, value in section:
        if key in section.model_fields_set and value is not None:
            setting = f"{key} = {value_text(value)}"
        elif every_key:
            setting = f"# {key} =" if value is None else f"# {key} = {value_text(value)}"
        else:
            continue
        lines.append(f"{setting:<29} # {about}" if (about := fields[key].description) else setting)
    is_needed = lines or title.startswith("types.")  # A type of duty exists even with no keys.
    return ["", f"# {section.__doc__}", f"[{title}]", *lines] if is_needed else []


def rules_text(rules: Rules, every_key: bool = True) -> str:
    """A rules file with each key explained; with `every_key`, also those that are not in use."""
    lines = ["# Driver rules for runcut. Use them with: runcut plan TIMETABLE --rules THIS_FILE"]
    for name, section in rules:
        if isinstance(section, dict):
            for title, each in section.items():
                key = title if title.replace("-", "").isalnum() else value_text(title)
                lines += _section(f"{name}.{key}", each, every_key=False)
        elif section:
            lines += _section(name, section, every_key)
    return "\n".join(lines) + "\n"
