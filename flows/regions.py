"""The regions of a very large schedule, side by side: on threads here, or on a Dask cluster."""

from collections import deque

from runcut.flows.runtime.engine import Pending, engine
from runcut.flows.runtime.fan_out import cores
from runcut.flows.stages import split_into_regions
from runcut.tasks.runtime.progress import watcher
from runcut.tasks.runtime.references import ColumnsRef, Job, RegionRef
from runcut.tasks.solve.regions import has_regions, improve_region


def improve_regions(job: Job, columns: ColumnsRef) -> list[RegionRef]:
    """Those that are done. After Ctrl-C, no more are begun."""
    options = job.options.solving
    if not has_regions(columns.work.rows, options):
        return []
    waiting = deque(split_into_regions(columns, options))
    # One job of many has only its own share of the machine.
    threads = job.threads if job.is_one_of_many else job.options.workers or cores()
    cluster = None if job.is_one_of_many else job.options.dask
    done: list[RegionRef] = []
    with engine().in_parallel("improve a region", improve_region, threads, cluster) as workers:
        running = deque[Pending]()
        try:
            while running or (waiting and not watcher().interrupt.is_set()):
                # One more than there are workers, so that none waits for a slower one.
                while waiting and len(running) <= workers.size and not watcher().interrupt.is_set():
                    region = waiting.popleft()
                    name = f"region {region.number} of {region.count}"
                    running.append(workers.submit(name, region, options, workers.size))
                done.append(running.popleft().result())
                watcher().on_step(f"{len(done)} of {done[0].count} regions improved")
        except KeyboardInterrupt:
            watcher().interrupt.set()  # The threads must end before this process can.
            raise
    return done
