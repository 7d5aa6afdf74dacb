"""Read the settings file. Paths in it are taken from its own folder."""

import datetime as dt
from collections.abc import Callable
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from runcut.schemas.config.options import PlanOptions
from runcut.schemas.config.settings import CronSchedule, Settings
from runcut.schemas.errors import InputError, suggestion
from runcut.tasks.ingest.files.toml_file import parsed, validated
from runcut.tasks.ingest.rules.rules_file import rules_path


def load_settings(path: Path | None, tell: Callable[[str], None] = lambda note: None) -> Settings:
    """`tell` is given any note on how the file was read."""
    if path is None:
        return Settings()
    content, text, notes = parsed(path)
    for note in notes:
        tell(note)
    settings = validated(str(path), content, Settings, text)
    folder = path.absolute().parent
    files: dict[str, Any] = {
        name: folder / value for name, value in settings.plan if isinstance(value, Path)
    }
    if isinstance(rules := settings.plan.rules, Path):
        files["rules"] = rules_path(rules, folder)
    elif isinstance(rules, list):
        files["rules"] = [
            rules_path(each, folder) if isinstance(each, Path) else each for each in rules
        ]
    schedules = dict(settings.schedule)
    for name, entry in settings.schedule.items():
        try:
            options_for(settings, entry, dt.datetime.now(dt.UTC))
        except (InputError, OverflowError) as error:
            raise InputError(
                f"{path}, [schedule.{name}]: its days_ahead and days give dates that do not go "
                f"with the options under [plan]: {error}"
            ) from None
        if not entry.is_remote:
            schedules[name] = entry.model_copy(update={"timetable": str(folder / entry.timetable)})
    plan = settings.plan.model_copy(update=files)
    return settings.model_copy(update={"plan": plan, "schedule": schedules})


def schedule_named(settings: Settings, name: str) -> CronSchedule:
    if name not in settings.schedule:
        hint = suggestion(name, settings.schedule)
        raise InputError(f"The settings have no [schedule.{name}].{hint}")
    return settings.schedule[name]


def options_for(settings: Settings, schedule: CronSchedule, now: dt.datetime) -> PlanOptions:
    if not schedule.has_own_dates:
        return settings.plan
    today = now.astimezone(ZoneInfo(schedule.timezone)).date()
    first = today + dt.timedelta(schedule.days_ahead or 0)
    dates = {"date": first, "last_date": first + dt.timedelta(schedule.days - 1)}
    return PlanOptions.checked(**dict(settings.plan) | dates)
