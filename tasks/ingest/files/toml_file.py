"""Read a TOML file into a model, and say on which line each fault is."""

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError

from runcut.schemas.errors import InputError, suggestion
from runcut.tasks.ingest.files.text import decode, read_bytes

Model = TypeVar("Model", bound=BaseModel)


def read_toml(path: Path, model: type[Model]) -> Model:
    content, text = parsed(path)
    return validated(str(path), content, model, text)


def parsed(path: Path) -> tuple[dict[str, Any], str]:
    text = decode(str(path), read_bytes(path), [])
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
    try:
        return tomllib.loads(text), text
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None


def validated(name: str, content: dict[str, Any], model: type[Model], text: str = "") -> Model:
    """The model of a file's content. With its `text`, faults are given their lines."""
    try:
        return model.model_validate(content)
    except ValidationError as error:
        faults = (_describe(name, text, model, fault) for fault in error.errors())
        raise InputError("\n".join(faults)) from None


def _sections(model: type[BaseModel]) -> Iterator[tuple[str, type[BaseModel]]]:
    def inside(annotation: Any) -> Iterator[type[BaseModel]]:
        if isinstance(annotation, type) and issubclass(annotation, BaseModel):
            yield annotation
        for inner in get_args(annotation):
            yield from inside(inner)

    for name, field in model.model_fields.items():
        title = f"{name}.NAME" if get_origin(field.annotation) is dict else name
        yield from ((title, section) for section in inside(field.annotation))


def _keys(model: type[BaseModel]) -> dict[str, str]:
    """Every key that the file may have, and the first section that takes it."""
    keys = dict.fromkeys(model.model_fields, "")
    for title, section in _sections(model):
        keys = dict.fromkeys(section.model_fields, title) | keys
    return keys


def _line_of(text: str, location: list[str]) -> int | None:
    """Where the last of these nested keys is, looking on from each one before it."""
    at = None
    for key in location:
        pattern = re.compile(rf"^(?:[ \t]*\[[^#\n]*?)?[ \t\"]*\b{re.escape(key)}\b", re.MULTILINE)
        at = found.start() if (found := pattern.search(text, at or 0)) else at
    return None if at is None else text.count("\n", 0, at) + 1


def _describe(name: str, text: str, model: type[BaseModel], fault: Any) -> str:
    location = [part for part in fault["loc"] if isinstance(part, str)]
    key = "".join(location[-1:])
    line = _line_of(text, location)
    where = f"{name}, line {line}" if line else name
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
