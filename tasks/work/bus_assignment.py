"""Which bus each event is on, and how many buses a day needs."""

import heapq
from collections import defaultdict
from itertools import count

import numpy as np
import polars as pl


def peak_buses(steps: pl.DataFrame, garages: list[str]) -> int:
    """The most blocks that are out at once, from their pull-outs to their pull-ins."""
    # A trip that ends at the garage needs no pull-in.
    stays = pl.col("end_place").is_in(garages) & (pl.col("end_s") < pl.col("start_s").shift(-1))
    pulled_in = ((pl.col("kind") == "pull_in") | stays).fill_null(False).shift(fill_value=False)
    spans = steps.group_by("block_id", pulled_in.cum_sum()).agg(pl.min("start_s"), pl.max("end_s"))
    starts = spans["start_s"].sort()
    ends = spans["end_s"].sort()
    out_at_each_start = np.arange(1, len(starts) + 1) - np.searchsorted(ends, starts, "right")
    return max(1, int(out_at_each_start.max()))


def with_buses(events: pl.DataFrame) -> pl.DataFrame:
    """The events with the `part` of their duty, from 1, and its `bus`; a split has no bus.

    With blocks, the bus is the block. Otherwise a bus is out from the end of a sign-on to the start
    of the next sign-off, and taking a parked bus whenever there is one needs the fewest buses.
    """
    kind = pl.col("kind")
    events = events.sort("duty_id", "sequence")
    if events["block_id"].is_not_null().any():
        block = pl.col("block_id")
        boards = block.ne_missing(block.shift()) & block.is_not_null()
        return events.with_columns(part=boards.cum_sum().over("duty_id").cast(pl.Int32), bus=block)
    events = events.with_columns(part=(kind == "sign_on").cum_sum().over("duty_id").cast(pl.Int32))
    parts = events.group_by("duty_id", "part").agg(
        leaves=pl.col("end_s").filter(kind == "sign_on").first(),
        returns=pl.col("start_s").filter(kind == "sign_off").first(),
        garage=pl.first("start_place"),
    )
    parts = parts.sort("leaves", "returns", "duty_id", "part")
    fleets: dict[str, list[tuple[int, int]]] = defaultdict(list)  # Heaps of return times and buses.
    new_buses = count(1)
    buses = []
    for garage, leaves, returns in parts.select("garage", "leaves", "returns").iter_rows():
        fleet = fleets[garage]
        is_one_back = fleet and fleet[0][0] <= leaves
        bus = heapq.heappop(fleet)[1] if is_one_back else next(new_buses)
        heapq.heappush(fleet, (returns, bus))
        buses.append(f"B{bus:03}")
    parts = parts.select("duty_id", "part", bus=pl.Series(buses, dtype=pl.String))
    events = events.join(parts, on=["duty_id", "part"], maintain_order="left")
    return events.with_columns(bus=pl.when(kind != "split").then("bus"))
