"""Write the files that come from the code: the data dictionary, the picture and prefect.yaml."""

import shutil
import tempfile
from pathlib import Path
from typing import Any

import yaml

import runcut
from runcut.flows.service.chain import CHAIN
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
PREFECT_HEADER = """\
# `make docs` writes this file from flows/service/chain.py.
#
# Deployments for a team with its own Prefect server and work pool; `runcut serve` needs none of
# this. Every worker must have runcut installed and see the lake at the same path.
#
#     export RUNCUT_WORK_POOL=my-pool RUNCUT_LAKE=/srv/lake
#     prefect deploy --all
#
# Start a run with: prefect deployment run runcut-ingest/runcut -p timetable=/srv/feed.zip
# To use a settings file, add `settings: /srv/runcut.toml` to the parameters of ingest in your copy.
"""


def prefect_yaml() -> str:
    lake = "{{ $RUNCUT_LAKE }}"
    deployments = []
    for flow, deployment in CHAIN.items():
        entry: dict[str, Any] = {
            "name": "runcut",
            "entrypoint": f"runcut.flows.unattended:{flow}",
            "concurrency_limit": deployment.concurrency_limit,
            "work_pool": {"name": "{{ $RUNCUT_WORK_POOL }}"},
            "parameters": {"lake": lake},
            "triggers": [
                {
                    "expect": [trigger.event],
                    "match": {"prefect.resource.id": "runcut.lake.*", "runcut.lake.as-given": lake},
                    "parameters": trigger.parameters,
                }
                for trigger in deployment.triggers
                if not trigger.needs_service
            ],
        }
        deployments.append({key: value for key, value in entry.items() if value})
    project = {"name": "runcut", "build": [], "push": [], "pull": [], "deployments": deployments}
    return PREFECT_HEADER + yaml.safe_dump(project, sort_keys=False)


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
    (DOCS.parent / "prefect.yaml").write_text(prefect_yaml(), encoding="utf-8")
    picture()
