"""The commands that explain rules, and write them out to edit."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from runcut.flows.cli import flags
from runcut.flows.cli.output import print_notes, print_result
from runcut.flows.cli.panels import flag, panel, taking
from runcut.schemas.errors import InputError

_HOW_TO_USE = """
runcut rules NAME                  explains one, key by key
runcut plan FEED --rules NAME      plans with it
runcut init --rules NAME           writes a copy to edit

Or begin a rules file with `extends = "NAME"`, and add your sign-on times and pay under it.
A preset is not legal advice."""


_NAME = "A preset or a rules file to explain. Default: list all the presets."
_PATH = "The file to write. Default: rules.toml."
_START = flag("--rules RULES", "The preset or file to start from. Default: the built-in rules.")
RulesName = Annotated[Path | None, Argument(metavar="RULES", help=_NAME)]
NewFile = Annotated[Path, Argument(metavar="FILE", help=_PATH)]


@taking(flags.WITHOUT_LAKE)
def rules(name: RulesName = None, *, as_json: bool, **_: Any) -> None:
    """List the presets of driver rules, or explain one."""
    from runcut.tasks.ingest.rules.rules_file import PRESETS, read_rules, reading_notes
    from runcut.tasks.ingest.rules.rules_text import rules_text

    if name:
        found = read_rules(name)
        print_notes(reading_notes(found))
        text = rules_text(found, every_key=False).rstrip()
        print(found.model_dump_json(exclude_unset=True) if as_json else text)
        return
    abouts = {preset: read_rules(path).about for preset, path in PRESETS.items()}
    presets = {preset: about.model_dump() for preset, about in abouts.items() if about}
    lines = [f"{preset:<14}{about['title']}" for preset, about in presets.items()]
    print_result(as_json, {"presets": presets}, [*lines, _HOW_TO_USE])


@taking(panel("What to write", _START), flags.IGNORED_LAKE)
def init(path: NewFile = Path("rules.toml"), *, rules: Path | None, **_: Any) -> None:
    """Write rules as a commented file to edit."""
    from runcut.tasks.ingest.rules.rules_file import load_rules, reading_notes
    from runcut.tasks.ingest.rules.rules_text import rules_text

    found = load_rules(rules)[0]
    print_notes(reading_notes(found))
    text = rules_text(found)
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path} exists already and was left alone. Give another name.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    print(f"Wrote {path}. Edit it, then: runcut plan TIMETABLE --rules {path}")
