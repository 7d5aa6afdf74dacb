"""The regions of a very large day, side by side: on threads here, or on a Dask cluster."""

from collections import deque

from runcut.flows.runtime.engine import Pending, engine
from runcut.flows.runtime.fan_out import cores
from runcut.flows.stages import split_into_regions
from runcut.tasks.generate_columns.regions import generate_region, may_have_regions
from runcut.tasks.runtime.progress import watcher
from runcut.tasks.runtime.references import Job, LinksRef, RegionRef, WorkRef


def generate_regions(job: Job, work: WorkRef, links: LinksRef) -> list[RegionRef]:
    """Those that have their columns in the lake. After Ctrl-C, no more are begun."""
    options = job.options.solving
    if not may_have_regions(work.rows, options):
        return []
    waiting = deque(split_into_regions(work, links, options))
    # One job of many has only its own share of the machine.
    threads = job.threads if job.is_one_of_many else job.options.workers or cores()
    cluster = None if job.is_one_of_many else job.options.dask
    done: list[RegionRef] = []
    with engine().in_parallel("generate a region", generate_region, threads, cluster) as workers:
        running = deque[Pending]()
        try:
            while running or (waiting and not watcher().interrupt.is_set()):
                # One more than there are workers, so that none waits for a slower one.
                while (
                    waiting and len(running) <= workers.count and not watcher().interrupt.is_set()
                ):
                    region = waiting.popleft()
                    name = f"region {region.number + 1} of {region.count}"
                    running.append(workers.submit(name, region, options, workers.count))
                done.append(running.popleft().result())
                watcher().on_step(f"{len(done)} of {done[0].count} regions solved")
        except KeyboardInterrupt:
            watcher().interrupt.set()  # The threads must end before this process can.
            raise
    return done
