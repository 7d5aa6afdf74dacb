"""Chain the parts of duties into the fewest buses."""

import heapq
from collections import defaultdict

import polars as pl


def with_buses(duties: pl.DataFrame, events: pl.DataFrame) -> pl.DataFrame:
    """The events with the `part` of their duty, from 1, and its `bus`; a split has no bus.

    A bus is out from the end of a sign-on to the start of the next sign-off. Taking a waiting bus
    whenever there is one needs no more buses than are ever out at once.
    """
    kind = pl.col("kind")
    events = events.sort("duty_id", "sequence").with_columns(
        part=(kind == "sign_on").cum_sum().over("duty_id").cast(pl.Int32)
    )
    parts = (
        events.group_by("duty_id", "part")
        .agg(
            leaves=pl.col("end_s").filter(kind == "sign_on").first(),
            returns=pl.col("start_s").filter(kind == "sign_off").first(),
        )
        .join(duties.select("duty_id", "garage"), on="duty_id")
        .sort("leaves", "returns", "duty_id", "part")
    )
    fleets: dict[str, list[tuple[int, int]]] = defaultdict(list)
    count, buses = 0, []
    for garage, leaves, returns in parts.select("garage", "leaves", "returns").iter_rows():
        if fleets[garage] and fleets[garage][0][0] <= leaves:
            _, bus = heapq.heappop(fleets[garage])
        else:
            bus = count = count + 1
        heapq.heappush(fleets[garage], (returns, bus))
        buses.append(f"B{bus:03}")
    parts = parts.select("duty_id", "part", bus=pl.Series(buses, dtype=pl.String))
    events = events.join(parts, on=["duty_id", "part"], maintain_order="left")
    return events.with_columns(bus=pl.when(kind != "split").then("bus"))
