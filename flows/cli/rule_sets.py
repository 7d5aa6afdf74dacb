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
runcut init --rules NAME           writes a whole file to edit

Repeat --rules to lay a law over a contract, as in --rules eu-561 --rules standard.
Or begin a rules file with `extends = "NAME"`, and add your sign-on times and pay under it.
A preset is not legal advice."""


_NAME = "A preset or a rules file to explain, or several to combine. Default: list the presets."
_PATH = "The file to write. Default: rules.toml."
_START = flag("--rules RULES...", "The preset or file to start from. Default: standard.")
RulesNames = Annotated[list[Path] | None, Argument(metavar="RULES", help=_NAME)]
NewFile = Annotated[Path, Argument(metavar="FILE", help=_PATH)]


@taking(flags.WITHOUT_LAKE)
def rules(names: RulesNames = None, *, as_json: bool, **_: Any) -> None:
    """List the presets of driver rules, or explain one."""
    from runcut.tasks.ingest.rules.presets import abouts
    from runcut.tasks.ingest.rules.rules_file import read_rules, reading_notes
    from runcut.tasks.ingest.rules.rules_text import rules_text

    if names:
        found = read_rules(list(names))
        print_notes(reading_notes(found))
        text = rules_text(found, every_key=False).rstrip()
        print(found.model_dump_json(exclude_unset=True) if as_json else text)
        return
    presets = abouts()
    lines = [f"{preset:<14}{about['title']}" for preset, about in presets.items()]
    print_result(as_json, {"presets": presets}, [*lines, _HOW_TO_USE])


@taking(panel("What to write", _START), flags.IGNORED_LAKE)
def init(path: NewFile = Path("rules.toml"), *, rules: list[Path] | None, **_: Any) -> None:
    """Write rules as a commented file to edit."""
    from runcut.tasks.ingest.rules.rules_file import load_rules, reading_notes
    from runcut.tasks.ingest.rules.starting_file import starting_text

    given: Any = [*rules] if rules else None
    found = load_rules(given)[0]
    print_notes(reading_notes(found))
    text = starting_text(found, given)
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path} exists already and was left alone. Give another name.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    print(f"Wrote {path}. Edit it, then: runcut plan TIMETABLE --rules {path}")
