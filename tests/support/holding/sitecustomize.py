"""On PYTHONPATH, this stops a flow at the end of a stage, so that a test can kill it just there.

The test names the stage by a file in the folder HOLD_IN. The first flow to get there renames the
file to `held`, and waits.
"""

import functools
import os
import sys
import time
from contextlib import suppress
from importlib.machinery import PathFinder
from pathlib import Path


def hold(stage):
    with suppress(FileNotFoundError):
        Path(os.environ["HOLD_IN"], stage).rename(Path(os.environ["HOLD_IN"], "held"))
        while True:
            time.sleep(1)


def then_holding(function, stage):
    @functools.wraps(function)
    def held(*args, **kwargs):
        result = function(*args, **kwargs)
        hold(stage)
        return result

    return held


def patch(unattended):
    from runcut.flows import stages
    from runcut.flows.runtime.engine import Task

    for task in vars(stages).values():
        if isinstance(task, Task):
            task.function = then_holding(task.function, task.name)
    stages.publishing.publish = then_holding(stages.publishing.publish, "before the events")
    unattended.record.function = then_holding(unattended.record.function, "record arrival")
    unattended.write_report = then_holding(unattended.write_report, "page")


class Finder:
    @staticmethod
    def find_spec(name, path, target=None):
        if name != "runcut.flows.unattended":
            return None
        spec = PathFinder.find_spec(name, path)
        execute = spec.loader.exec_module
        spec.loader.exec_module = lambda module: (execute(module), patch(module))
        return spec


sys.meta_path.insert(0, Finder)
