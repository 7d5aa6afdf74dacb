"""Read the settings file. Paths in it are taken from its own folder."""

import datetime as dt
from pathlib import Path
from zoneinfo import ZoneInfo

from runcut.schemas.config.options import PlanOptions
from runcut.schemas.config.settings import CronSchedule, Settings
from runcut.schemas.errors import InputError, suggestion
from runcut.tasks.ingest.files.toml_file import read_toml
from runcut.tasks.ingest.rules.rules_file import rules_path


def load_settings(path: Path | None) -> Settings:
    if path is None:
        return Settings()
    settings = read_toml(path, Settings)
    home = path.absolute().parent
    files = {name: home / value for name, value in settings.plan if isinstance(value, Path)}
    if isinstance(settings.plan.rules, Path):
        files["rules"] = rules_path(settings.plan.rules, home)
    for name, entry in settings.schedule.items():
        try:
            options_for(settings, entry, dt.datetime.now(dt.UTC))
        except (InputError, OverflowError) as error:
            raise InputError(
                f"{path}, [schedule.{name}]: its days_ahead and days set date and last_date, "
                f"which does not go with [plan]: {error}"
            ) from None
    schedules = {
        name: entry
        if entry.is_remote
        else entry.model_copy(update={"timetable": str(home / entry.timetable)})
        for name, entry in settings.schedule.items()
    }
    return settings.model_copy(
        update={"plan": settings.plan.model_copy(update=files), "schedule": schedules}
    )


def schedule_named(settings: Settings, name: str) -> CronSchedule:
    if name not in settings.schedule:
        raise InputError(
            f"The settings have no [schedule.{name}].{suggestion(name, settings.schedule)}"
        )
    return settings.schedule[name]


def options_for(settings: Settings, schedule: CronSchedule, now: dt.datetime) -> PlanOptions:
    if not schedule.has_own_dates:
        return settings.plan
    first = now.astimezone(ZoneInfo(schedule.timezone)).date() + dt.timedelta(
        schedule.days_ahead or 0
    )
    dates = {"date": first, "last_date": first + dt.timedelta(schedule.days - 1)}
    return PlanOptions.checked(**dict(settings.plan) | dates)
