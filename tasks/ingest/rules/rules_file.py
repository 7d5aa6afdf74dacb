"""Rules files and presets: finding them, and reading one over another."""

from importlib.resources import files
from pathlib import Path
from typing import Any

from runcut.schemas.config.options import ConstraintOptions
from runcut.schemas.config.rules import DEFAULT_RULES, Rules
from runcut.schemas.errors import InputError
from runcut.tasks.ingest.files.toml_file import parsed, validated

PRESETS = {
    path.stem: path for path in sorted(Path(str(files(__package__) / "presets")).glob("*.toml"))
}
_MOST_EXTENDS = 20


def load_rules(rules: Path | Rules | None) -> tuple[Rules, list[str]]:
    """The rules to plan by, and what the user should know about them."""
    if rules is None:
        return DEFAULT_RULES, [
            "The default rules were used. `runcut init` writes them out to edit."
        ]
    if isinstance(rules, Path):
        path = rules
        rules = read_rules(rules)
        if not rules.model_fields_set:
            raise InputError(f"{path}: there are no rules in it")
    notes = []
    types = rules.by_type().values()
    if rules.about and rules.about.unchecked:
        notes.append(
            f"{rules.about.title or 'These rules'}. No legal advice; "
            f"unchecked: {'; '.join(rules.about.unchecked)}."
        )
    if rules.about and not (rules.duty.sign_on or rules.duty.sign_off):
        notes.append(
            "These rules allow no time to sign on or off. `runcut rules` shows how to add yours."
        )
    if any(own.duty.max_spread is None and own.duty.max_work is None for own in types):
        notes.append("The rules set neither max_spread nor max_work, so a duty may last all day.")
    if rules.duty.meal_break == 0:
        notes.append(
            "With no min_break above 0, any wait between two trips, however short, is a meal break."
        )
    if (rules.cost.overtime_after is None) != (rules.cost.overtime_premium == 0):
        notes.append("Overtime costs nothing extra: it needs overtime_after and overtime_premium.")
    if (rules.cost.spread_after is None) != (rules.cost.spread_premium == 0):
        notes.append("A long spread costs nothing extra: it needs spread_after and spread_premium.")
    return rules, notes


def rules_path(name: Path, home: Path = Path()) -> Path:
    """A file, if there is one of that name; else a preset."""
    if (home / name).is_file():
        return home / name
    if str(name) in PRESETS:
        return PRESETS[str(name)]
    if name.suffix or len(name.parts) > 1:
        return home / name
    raise InputError(f"{name}: no such rules file or preset. The presets are {', '.join(PRESETS)}.")


def _merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Tables are merged key by key, and the value "none" takes a key or a table out."""
    merged = dict(base)
    for key, value in changes.items():
        if isinstance(value, dict):
            merged[key] = _merged(old if isinstance(old := base.get(key), dict) else {}, value)
        elif value == "none":
            merged.pop(key, None)
        else:
            merged[key] = value
    return merged


def _extended(name: str, content: dict[str, Any], home: Path, depth: int = 0) -> dict[str, Any]:
    content = dict(content)
    if (base := content.pop("extends", None)) is None:
        return content
    if not isinstance(base, str) or depth > _MOST_EXTENDS:
        raise InputError(
            f"{name}: extends must name a preset or another file, and not lead in a circle"
        )
    if base == "default":
        return _merged(DEFAULT_RULES.model_dump(exclude_unset=True), content)
    path = rules_path(Path(base), home)
    return _merged(_extended(str(path), parsed(path)[0], path.parent, depth + 1), content)


def rules_from(
    content: dict[str, Any], name: str = "rules", text: str = "", home: Path = Path()
) -> Rules:
    return validated(name, _extended(name, content, home), Rules, text)


def read_rules(name: Path) -> Rules:
    path = rules_path(name)
    content, text = parsed(path)
    return rules_from(content, str(path), text, path.parent)


def rule_files(name: Path) -> list[Path]:
    """The user's own files among these rules and those that they extend."""
    read_rules(name)  # That refuses a circle.
    paths = [rules_path(name)]
    while (base := parsed(paths[-1])[0].get("extends")) not in (None, "default"):
        paths.append(rules_path(Path(base), paths[-1].parent))
    return [path for path in paths if path not in PRESETS.values()]


def changed_rules(base: Rules, changes: dict[str, Any], name: str) -> Rules:
    """A key may be dotted, and one of [duty], [cost] or [blocks] may go without its section."""
    content = base.model_dump(exclude_unset=True)
    for key, value in changes.items():
        homes = [
            each
            for each in ("duty", "cost", "blocks")
            if key in type(getattr(base, each)).model_fields
        ]
        for part in reversed([*homes, *key.split(".")]):
            value = {part: value}
        content = _merged(content, value)
    return validated(name, content, Rules)


def with_duty_limits(rules: Rules, options: ConstraintOptions) -> Rules:
    """The flags --min-duties and --max-duties are short for a limit named `duties`."""
    flags = options.model_dump(include={"min_duties", "max_duties"}, exclude_none=True)
    return (
        changed_rules(rules, {"limits.duties": flags}, "--min-duties and --max-duties")
        if flags
        else rules
    )
