"""The outings of a day's buses, and which bus makes each."""

import heapq
from collections import defaultdict
from itertools import count

import polars as pl

from runcut.schemas.tables.schedule import BusOutings


def _with_parts(events: pl.DataFrame) -> pl.DataFrame:
    part = (pl.col("kind") == "sign_on").cum_sum().over("duty_id").cast(pl.Int32)
    return events.sort("duty_id", "sequence").with_columns(part=part)


def duty_outings(events: pl.DataFrame) -> pl.DataFrame:
    """Where drivers keep their buses: from the end of a sign-on to the start of the sign-off."""
    kind = pl.col("kind")
    parts = _with_parts(events).group_by("duty_id", "part", maintain_order=True)
    return parts.agg(
        garage=pl.first("start_place"),
        start_s=pl.col("end_s").filter(kind == "sign_on").first(),
        end_s=pl.col("start_s").filter(kind == "sign_off").first(),
    )


def block_outings(steps: pl.DataFrame, garages: list[str]) -> pl.DataFrame:
    """From each pull-out to its pull-in."""
    # A trip that ends at the garage needs no pull-in.
    stays = pl.col("end_place").is_in(garages) & (pl.col("end_s") < pl.col("start_s").shift(-1))
    pulled_in = ((pl.col("kind") == "pull_in") | stays).fill_null(False).shift(fill_value=False)
    outings = steps.group_by("block_id", pulled_in.cum_sum().alias("outing"), maintain_order=True)
    return outings.agg(pl.min("start_s"), pl.max("end_s")).drop("outing")


def with_bus_ids(outings: pl.DataFrame) -> pl.DataFrame:
    """The table `bus_outings`. Taking a parked bus whenever there is one needs the fewest.

    A duty or a block takes the bus that it had before if that is parked, and else the one that has
    stood longest.
    """
    absent = [name for name in BusOutings.column_names() if name not in outings.columns]
    outings = outings.with_columns(pl.lit(None).alias(name) for name in absent)
    outings = outings.filter(pl.col("start_s") < pl.col("end_s"))
    outings = outings.sort("start_s", "end_s", "duty_id", "part", "block_id")
    fleets: dict[tuple[str, str], list[tuple[int, int]]] = defaultdict(list)  # Heaps of returns.
    last_had: dict[str, tuple[int, int]] = {}
    new_buses = count(1)
    buses = []
    owner = pl.coalesce("duty_id", "block_id")
    columns = owner, "garage", "vehicle_type", "start_s", "end_s"
    for name, garage, vehicle_type, leaves, returns in outings.select(columns).rows():
        fleet = fleets[garage, vehicle_type]
        if (own := last_had.get(name)) in fleet and own[0] <= leaves:
            fleet.remove(own)
            heapq.heapify(fleet)
            bus = own[1]
        else:
            bus = heapq.heappop(fleet)[1] if fleet and fleet[0][0] <= leaves else next(new_buses)
        last_had[name] = returns, bus
        heapq.heappush(fleet, (returns, bus))
        buses.append(f"B{bus:03}")
    return BusOutings.conform(outings.with_columns(bus_id=pl.Series(buses, dtype=pl.String)))


def with_buses(events: pl.DataFrame, outings: pl.DataFrame) -> pl.DataFrame:
    """The events with the `part` of their duty, from 1, and its `bus` and `vehicle_type`.

    A split has no bus. With blocks, a driver knows the bus by its block.
    """
    if events["block_id"].is_not_null().any():
        block = pl.col("block_id")
        boards = block.ne_missing(block.shift()) & block.is_not_null()
        part = boards.cum_sum().over("duty_id").cast(pl.Int32)
        events = events.sort("duty_id", "sequence").with_columns(part=part, bus=block)
        types = outings.select("block_id", "vehicle_type").unique("block_id")
        return events.join(types, "block_id", "left", maintain_order="left")
    buses = outings.select("duty_id", "part", "vehicle_type", bus="bus_id")
    events = _with_parts(events).join(buses, ["duty_id", "part"], "left", maintain_order="left")
    return events.with_columns(
        pl.when(pl.col("kind") != "split").then(pl.col("bus", "vehicle_type"))
    )
