"""Write what a user asked for to where they asked for it."""

import io
import zipfile
from pathlib import Path

from runcut.schemas.config.options import ExportOptions
from runcut.schemas.errors import InputError
from runcut.tasks.export.spreadsheets import csv_files, workbook
from runcut.tasks.export.tods import tods_files
from runcut.tasks.lake.folders import Version
from runcut.tasks.report.routes import solution_text
from runcut.tasks.report.schedule_tables import ScheduleTables


def write_out(version: Version, files: dict[Path, bytes]) -> list[Path]:
    for path, data in files.items():
        if path.resolve().is_relative_to(version.path.parent.resolve()):
            raise InputError(f"{path}: published versions never change. Write somewhere else.")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    return list(files)


def _zipped(files: dict[str, bytes]) -> bytes:
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return out.getvalue()


def export(version: Version, options: ExportOptions, notes: list[str]) -> list[Path]:
    """A workbook is one file. The others fill a folder or a zip; a .csv gets the events alone."""
    if options.format == "sol":
        return write_out(
            version, {options.out or Path(f"{version.run_id}.sol"): solution_text(version).encode()}
        )
    schedule = ScheduleTables(version)
    out = options.out or Path(
        f"{version.run_id}{'.' if options.format == 'xlsx' else '-'}{options.format}"
    )
    if options.format == "xlsx":
        return write_out(version, {out: workbook(schedule)})
    files = (
        csv_files(schedule)
        if options.format == "csv"
        else tods_files(schedule, options.date, options.timezone, notes)
    )
    if out.suffix.lower() == ".zip":
        return write_out(version, {out: _zipped(files)})
    if out.suffix.lower() == ".csv" and options.format == "csv":
        return write_out(version, {out: files["duty_events.csv"]})
    return write_out(version, {out / name: data for name, data in files.items()})
