"""The rules that come with runcut, and what those from a law or a contract lack."""

from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from runcut.schemas.config.rules import CLASSIC_RULES, DEFAULT_RULES, Rules
from runcut.tasks.ingest.files.toml_file import parsed

_FOLDER = Path(str(files(__package__) / "presets"))
PRESETS = {path.stem: path for path in sorted(_FOLDER.glob("*.toml"))}
# These are presets too. They have no files, since Python's DEFAULT_RULES must be had without any.
BUILT_IN = {"standard": DEFAULT_RULES, "classic": CLASSIC_RULES}
_BUILT_IN_TITLES = {
    "standard": "The default rules, which put a price on buses, splits and changes of route",
    "classic": "The same limits and pay, without those three prices",
}
# A law says nothing of pay or splits. These presets have some only so that they can plan alone.
LAWS = ("de", "de-one-sixth", "eu-561", "gb-domestic", "nz")
_BENCHMARK = "at-bdsp"  # Its results are compared with published ones, so it lacks nothing.


@cache
def abouts() -> dict[str, dict[str, Any]]:
    """The [about] of each preset."""
    own = {name: {"title": title, "source": "runcut"} for name, title in _BUILT_IN_TITLES.items()}
    read = {name: parsed(path).content["about"] for name, path in PRESETS.items()}
    return {
        name: about | {"unchecked": about.get("unchecked", [])}
        for name, about in (own | read).items()
    }


def _presets_in(rules: Rules) -> list[str]:
    """By their titles, since a stage is given the rules and not the names that they came by."""
    titles = rules.about.title.split("; ") if rules.about else []
    return [name for name in PRESETS if abouts()[name]["title"] in titles]


def lacking(rules: Rules) -> dict[str, dict[str, float]]:
    """The standard values, by section, that rules with a source but no sign-on time need."""
    if not rules.about or rules.duty.sign_on or rules.duty.sign_off:
        return {}
    if _BENCHMARK in _presets_in(rules):
        return {}
    # Where drivers change buses, the blocks have decided the fleet.
    prices = {"per_bus": not rules.piece_keys(), "per_split": rules.duty.max_splits > 0}
    wanted = {
        "duty": ["sign_on", "sign_off", "min_layover"],
        "cost": [*filter(prices.get, prices), "per_route_change"],
    }
    return {
        section: {
            key: getattr(getattr(DEFAULT_RULES, section), key)
            for key in keys
            if not getattr(getattr(rules, section), key)
        }
        for section, keys in wanted.items()
    }


def lack_notes(rules: Rules) -> list[str]:
    if not (missing := lacking(rules)):
        return []
    layover = ", and no layover between trips" if "min_layover" in missing["duty"] else ""
    keys = ", ".join(key for section in missing.values() for key in section)
    lack = f"The rules allow no time to sign on or off{layover}. They lack {keys}."
    if not (names := _presets_in(rules)):
        return [f"{lack} Set these in your rules file."]
    flags = " ".join(f"--rules {name}" for name in names)
    init = f"`runcut init {flags}` writes a whole file to edit."
    if not set(names) <= set(LAWS):  # The limits of `standard` would be a second contract.
        return [f"{lack} {init}"]
    layer = f"Add a layer that has them, as in `{flags} --rules standard`"
    return [f"{lack} {layer}, whose limits then apply too. Or {init}"]
