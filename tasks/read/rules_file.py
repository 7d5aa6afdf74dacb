"""Rules files: reading them, and writing a commented one to start from."""

import re
import tomllib
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from runcut.schemas.errors import InputError, suggestion
from runcut.schemas.rules import DEFAULT_RULES, Rules
from runcut.tasks.read.text import decode, read_bytes

Model = TypeVar("Model", bound=BaseModel)


def load_rules(rules: Path | Rules | None) -> tuple[Rules, list[str]]:
    """The rules to plan by, and what the user should know about them."""
    if rules is None:
        return DEFAULT_RULES, [
            "The default rules were used. `runcut init` writes them out to edit."
        ]
    if isinstance(rules, Path):
        path, rules = rules, read_toml(rules, Rules)
        if not rules.model_fields_set:
            raise InputError(f"{path}: there are no rules in it")
    notes = []
    if rules.duty.max_spread is None and rules.duty.max_work is None:
        notes.append("The rules set neither max_spread nor max_work, so a duty may last all day.")
    if rules.duty.meal_break == 0:
        notes.append(
            "With no min_break above 0, any wait between two trips counts as a meal break."
        )
    if (rules.cost.overtime_after is None) != (rules.cost.overtime_premium == 0):
        notes.append("Overtime costs nothing extra: it needs overtime_after and overtime_premium.")
    return rules, notes


def read_toml(path: Path, model: type[Model]) -> Model:
    text = decode(str(path), read_bytes(path), [])
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
    try:
        return validated(str(path), tomllib.loads(text), model, text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None


def validated(name: str, content: dict[str, Any], model: type[Model], text: str = "") -> Model:
    """The model of a file's content. With its `text`, faults are given their lines."""
    try:
        return model.model_validate(content)
    except ValidationError as error:
        faults = (_describe(name, text, model, fault) for fault in error.errors())
        raise InputError("\n".join(faults)) from None


def _keys(model: type[BaseModel]) -> dict[str, str]:
    """Every key that the file may have, and its section."""
    keys = dict.fromkeys(model.model_fields, "")
    for section, field in model.model_fields.items():
        named = get_args(field.annotation)  # A table of named sections.
        inner, title = (named[-1], f"{section}.NAME") if named else (field.annotation, section)
        keys |= dict.fromkeys(getattr(inner, "model_fields", ()), title)
    return keys


def _describe(name: str, text: str, model: type[BaseModel], fault: Any) -> str:
    key = next((part for part in reversed(fault["loc"]) if isinstance(part, str)), "")
    mention = re.search(rf"^[ \t\[\"]*{re.escape(key)}\b", text, re.MULTILINE)
    where = f"{name}, line {text.count(chr(10), 0, mention.start()) + 1}" if mention else name
    if fault["type"] == "value_error":
        return f"{where}: {fault['ctx']['error']}"
    if fault["type"] == "missing":
        return f"{where}: {key} is missing"
    if fault["type"] != "extra_forbidden":
        return f"{where}: {key} is {fault['input']!r}. {fault['msg']}."
    keys = _keys(model)
    if key in keys:
        return f"{where}: {key} belongs " + (f"under [{keys[key]}]" if keys[key] else "at the top")
    return f"{where}: unknown key {key!r}.{suggestion(key.lower(), keys)}"


def rules_text(rules: Rules = DEFAULT_RULES) -> str:
    """A rules file with every key explained."""
    lines = ["# Driver rules for runcut. Use them with: runcut plan TIMETABLE --rules THIS_FILE"]
    for name, section in rules:
        lines += ["", f"# {section.__doc__}", f"[{name}]"]
        for key, value in section:
            setting = f"# {key} =" if value is None else f"{key} = {value:.10g}"
            lines.append(f"{setting:<30}# {type(section).model_fields[key].description}")
    return "\n".join(lines) + "\n"
