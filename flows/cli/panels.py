"""How a command declares its flags, and how `--help` lays them out in titled panels."""

import inspect
from collections.abc import Callable
from pathlib import Path
from types import GenericAlias
from typing import Annotated, Any

from typer import Option
from typer.core import TyperArgument, TyperCommand, TyperGroup

CommandFunction = Callable[..., None]
Flag = Callable[[str], inspect.Parameter]  # Takes the title of its panel.
Panel = list[inspect.Parameter]

GENERAL = "General"
# The word that stands for a flag's value gives its type. Any other word stands for text.
_TYPES: dict[str, type] = {
    **dict.fromkeys(("FILE", "DIR", "PATH", "RULES"), Path),
    **dict.fromkeys(("NUMBER", "FRACTION", "MINUTES", "SECONDS"), float),
    "N": int,
    "": bool,
}


def flag(
    usage: str, text: str, default: Any = None, name: str = "", kind: Any = None, **more: Any
) -> Flag:
    """A switch ("--json"), a flag with a value ("--seed N"), or a repeated one ("--route NAME...").

    A `default` of `...` makes it required. The command gets it as the keyword `name`, which is
    the flag with underscores unless given. `more` goes to Typer's `Option`.
    """
    dashed, _, word = usage.removesuffix("...").partition(" ")
    name = name or dashed.removeprefix("--").replace("-", "_")
    kind = kind or _TYPES.get(word, str)
    if usage.endswith("..."):
        kind = GenericAlias(list, kind)
        text += " May be repeated."
    if kind is bool:
        default = False
    elif default is None:
        kind |= None

    def in_panel(title: str) -> inspect.Parameter:
        typed = Annotated[
            kind, Option(dashed, help=text, metavar=word, rich_help_panel=title, **more)
        ]
        return inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=typed
        )

    return in_panel


def panel(title: str, *flags: Flag) -> Panel:
    """Panels with the same title are shown as one."""
    return [in_panel(title) for in_panel in flags]


def taking(*panels: Panel) -> Callable[[CommandFunction], CommandFunction]:
    """Give a command these flags as its keywords. Its positional parameters are its arguments."""

    def decorate(command: Any) -> Any:
        declared = inspect.signature(command).parameters.values()
        arguments = [each for each in declared if each.kind is each.POSITIONAL_OR_KEYWORD]
        flags = [each for panel in panels for each in panel]
        command.__signature__ = inspect.Signature([*arguments, *flags])
        command.__annotations__ |= {each.name: each.annotation for each in flags}
        return command

    return decorate


class PlainCommand(TyperCommand):
    """Its help has no Python types, ranges or defaults, since the help texts say those in words."""

    def format_help(self: Any, ctx: Any, formatter: Any) -> None:
        for parameter in self.get_params(ctx):
            parameter.show_default = parameter.show_envvar = False
            parameter.min = parameter.max = None
            if isinstance(parameter, TyperArgument):
                vars(parameter)["display_type_rich"] = lambda ctx: None  # Typer has no setting.
            elif parameter.is_flag:
                parameter.metavar = ""
                parameter.rich_help_panel = parameter.rich_help_panel or GENERAL
        TyperCommand.format_help(self, ctx, formatter)


class PlainGroup(TyperGroup):
    format_help = PlainCommand.format_help
