"""Rules files and presets: finding them, and reading one over another."""

from importlib.resources import files
from pathlib import Path
from typing import Any

from runcut.schemas.config.options import ConstraintOptions
from runcut.schemas.config.rules import DEFAULT_RULES, Rules
from runcut.schemas.errors import InputError
from runcut.tasks.ingest.files.toml_file import TomlFile, parsed, validated

_PRESET_FOLDER = Path(str(files(__package__) / "presets"))
PRESETS = {path.stem: path for path in sorted(_PRESET_FOLDER.glob("*.toml"))}
_MOST_EXTENDS = 20  # A longer chain of files is taken for a circle.


def load_rules(rules: Path | Rules | None) -> tuple[Rules, list[str]]:
    """The rules to plan by, and what the user should know about them."""
    if rules is None:
        note = "The default rules were used. `runcut init` writes them out to edit."
        return DEFAULT_RULES, [note]
    if isinstance(rules, Path):
        path = rules
        rules = read_rules(rules)
        if not rules.model_fields_set:
            raise InputError(f"{path}: there are no rules in it")
    notes = reading_notes(rules)
    if rules.about and rules.about.unchecked:
        title = rules.about.title or "These rules"
        points = " ".join(f"({at}) {text}." for at, text in enumerate(rules.about.unchecked, 1))
        notes.append(f"{title}. This is not legal advice. Unchecked or assumed: {points}")
    if rules.about and not (rules.duty.sign_on or rules.duty.sign_off):
        notes.append(
            "The rules allow no time to sign on or off. `runcut rules` shows how to add it."
        )
    limits = [of_type.duty for of_type in rules.by_type().values()]
    if any(duty.max_spread is None and duty.max_work is None for duty in limits):
        notes.append("The rules set neither max_spread nor max_work, so a duty may last all day.")
    if rules.duty.meal_break == 0:
        notes.append(
            "No min_break is above 0, so any wait between two trips counts as a meal break."
        )
    if (rules.cost.overtime_after is None) != (rules.cost.overtime_premium == 0):
        notes.append("Overtime costs nothing extra. Set both overtime_after and overtime_premium.")
    if (rules.cost.spread_after is None) != (rules.cost.spread_premium == 0):
        notes.append("A long spread costs nothing extra. Set both spread_after and spread_premium.")
    return rules, notes


def reading_notes(rules: Path | Rules | None) -> list[str]:
    """What was assumed in reading the files of rules that have been read. JSON drops these."""
    return list(rules._reading_notes) if isinstance(rules, Rules) else []


def rules_path(name: Path, folder: Path = Path()) -> Path:
    """The file of that name in the folder, if there is one; else a preset."""
    if (folder / name).is_file():
        return folder / name
    if str(name) in PRESETS:
        return PRESETS[str(name)]
    if name.suffix or len(name.parts) > 1:
        return folder / name
    raise InputError(f"{name}: no such rules file or preset. The presets are {', '.join(PRESETS)}.")


def _merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Tables are merged key by key, and the value "none" takes a key or a table out."""
    merged = dict(base)
    for key, value in changes.items():
        if isinstance(value, dict):
            old = base.get(key)
            merged[key] = _merged(old if isinstance(old, dict) else {}, value)
        elif value == "none":
            merged.pop(key, None)
        else:
            merged[key] = value
    return merged


def _extended(
    name: str, content: dict[str, Any], folder: Path, notes: list[str], depth: int = 0
) -> dict[str, Any]:
    """The content laid over that of the preset or file that it extends."""
    content = dict(content)
    if (base := content.pop("extends", None)) is None:
        return content
    if not isinstance(base, str) or depth > _MOST_EXTENDS:
        raise InputError(
            f"{name}: extends must name a preset or another file, and not lead in a circle"
        )
    if base == "default":
        return _merged(DEFAULT_RULES.model_dump(exclude_unset=True), content)
    path = rules_path(Path(base), folder)
    file = parsed(path)
    notes += file.notes
    return _merged(_extended(str(path), file.content, path.parent, notes, depth + 1), content)


def _rules_in(file: TomlFile, name: str, folder: Path) -> Rules:
    notes = list(file.notes)
    rules = validated(name, _extended(name, file.content, folder, notes), Rules, file.text)
    rules._reading_notes = tuple(notes)
    return rules


def rules_from(content: dict[str, Any]) -> Rules:
    """Rules that are given in Python, with the keys of a rules file."""
    return _rules_in(TomlFile(content, "", []), "rules", Path())


def read_rules(name: Path) -> Rules:
    path = rules_path(name)
    return _rules_in(parsed(path), str(path), path.parent)


def rule_files(name: Path) -> list[Path]:
    """The user's own files among these rules and those that they extend."""
    read_rules(name)  # It refuses a circle, on which the loop below would not end.
    paths = [rules_path(name)]
    while (base := parsed(paths[-1]).content.get("extends")) not in (None, "default"):
        paths.append(rules_path(Path(base), paths[-1].parent))
    return [path for path in paths if path not in PRESETS.values()]


def changed_rules(base: Rules, changes: dict[str, Any], name: str) -> Rules:
    """A key may be dotted, and one of [duty], [cost] or [blocks] may go without its section."""
    content = base.model_dump(exclude_unset=True)
    sections = {title: type(getattr(base, title)) for title in ("duty", "cost", "blocks")}
    for key, value in changes.items():
        implied = [title for title, section in sections.items() if key in section.model_fields]
        for part in reversed([*implied, *key.split(".")]):
            value = {part: value}
        content = _merged(content, value)
    return validated(name, content, Rules)


def with_duty_limits(rules: Rules, options: ConstraintOptions) -> Rules:
    """The flags --min-duties and --max-duties are short for a limit named `duties`.

    Likewise, --max-buses is short for one named `buses`.
    """
    if options.max_buses is not None:
        rules = changed_rules(rules, {"limits.buses.max_buses": options.max_buses}, "--max-buses")
    flags = options.model_dump(include={"min_duties", "max_duties"}, exclude_none=True)
    if not flags:
        return rules
    return changed_rules(rules, {"limits.duties": flags}, "--min-duties and --max-duties")
