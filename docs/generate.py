"""Make the parts of the docs that come from the code: the data dictionary and the picture."""

import shutil
import tempfile
from pathlib import Path

import runcut
from runcut.schemas.tables.catalogue import TABLES
from runcut.tasks.ingest.timetable import DEMO_GARAGE, DEMO_TOWN
from runcut.tasks.lake.lake import Lake
from runcut.tasks.report.page import write_report

DOCS = Path(__file__).parent
INTRODUCTION = """\
# The lake's tables

`make docs` writes this page from `schemas/`. Each table is a Parquet file in a version's folder,
and a [view](sql.md) of the same name that spans all versions and adds the column `run_id`. A
version has only the tables that apply to it. Names that end in `_s` are seconds, and in `_min`
minutes; costs are paid minutes. Key columns are bold.
"""


def data_dictionary() -> str:
    lines = [INTRODUCTION]
    for table in TABLES:
        lines += [f"## `{table.table_name()}`", "", str(table.__doc__), ""]
        lines += ["| Column | Type | Meaning |", "| --- | --- | --- |"]
        for name, column in table.columns().items():
            shown = f"**`{name}`**" if column.primary_key else f"`{name}`"
            kind = str(column.dtype).split("(time")[0] + (", or null" if column.nullable else "")
            lines.append(f"| {shown} | {kind} | {column.description} |")
        lines.append("")
    return "\n".join(lines)


def picture() -> None:
    from playwright.sync_api import sync_playwright

    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        plan = runcut.plan(DEMO_TOWN, garage=DEMO_GARAGE, rounds=3000, lake=folder)
        lake = Lake(Path(folder))
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1100, "height": 900}, device_scale_factor=1.5)
        page.goto(write_report(lake, lake.version(plan.run_id)).as_uri())
        page.locator("#picture").screenshot(path=DOCS / "duty-chart.png")


if __name__ == "__main__":
    (DOCS / "tables.md").write_text(data_dictionary(), encoding="utf-8")
    picture()
