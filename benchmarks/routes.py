"""Vehicle routing: pure petals, the default and PyVRP, each on one core, two runs at a time."""

import argparse
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import mean

import numpy as np
import pyvrp
import vrplib
from harness import SHARED, print_header, print_row, references, run
from pyvrp.stop import MaxRuntime

FOSTER_AND_RYAN = {
    **{"E-n51-k5": 521, "E-n76-k7": 692, "E-n76-k8": 760, "E-n76-k10": 852},
    **{"E-n76-k14": 1081, "E-n101-k8": 825, "E-n101-k14": 1116},
}
_SCALE = 10_000  # PyVRP takes whole numbers.


def cost_of(path: Path, rounding: str, routes: list[list[int]]) -> float:
    """From the instance's file alone, for ours and PyVRP's alike."""
    instance = vrplib.read_instance(path)
    distance = instance["edge_weight"] if rounding == "none" else instance["edge_weight"].round()
    costs = [distance[[0, *route], [*route, 0]].sum() for route in routes]
    legal = sorted(stop for route in routes for stop in route) == list(
        range(1, len(distance))
    ) and all(
        instance["demand"][route].sum() <= instance["capacity"]
        and cost + len(route) * instance.get("service_time", 0)
        <= instance.get("distance", np.inf) + 1e-6
        for route, cost in zip(routes, costs, strict=True)
    )
    return sum(costs) if legal else np.inf


def by_runcut(path: Path, rounding: str, limit: float, method: str) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as lake:
        result = run(
            "routes",
            path,
            "--round",
            rounding,
            "--method",
            method,
            "--time-limit",
            limit,
            "--lake",
            lake,
        )
        (written,) = run(
            "export", "--format", "sol", "--out", Path(lake, "best.sol"), "--lake", lake
        )["paths"]
        return cost_of(path, rounding, vrplib.read_solution(written)["routes"]), result["wall_s"]


def by_pyvrp(path: Path, rounding: str, limit: float) -> float:
    instance = vrplib.read_instance(path)
    scale = _SCALE if rounding == "none" else 1
    distance = (np.ceil if rounding == "none" else np.round)(
        scale * instance["edge_weight"]
    ).astype(np.int64)
    service = round(scale * instance.get("service_time", 0))
    limits = (
        {"shift_duration": round(scale * instance["distance"])} if "distance" in instance else {}
    )
    # Loads are scaled too, so that its penalties for them keep their weight against distance.
    clients = [
        pyvrp.Client(at, delivery=[scale * int(demand)], service_duration=service)
        for at, demand in enumerate(instance["demand"][1:], 1)
    ]
    fleet = pyvrp.VehicleType(len(clients), capacity=[scale * instance["capacity"]], **limits)
    places = [pyvrp.Location(*map(float, xy)) for xy in instance["node_coord"]]
    data = pyvrp.ProblemData(places, clients, [pyvrp.Depot(0)], [fleet], [distance], [distance])
    best = pyvrp.solve(data, MaxRuntime(limit), collect_stats=False).best
    routes = [[stop.idx + 1 for stop in route if stop.is_client()] for route in best.routes()]
    return cost_of(path, rounding, routes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help="all by default")
    parser.add_argument("--time-limit", type=float, default=30)
    arguments = parser.parse_args()
    folder, limit = SHARED / "data/cvrp", arguments.time_limit
    by_runcut(folder / "CMT1.vrp", "none", 3, "relaxed")  # Compiles the kernels.
    print_header(
        "Instance", "Best known", "Pure petal", "Default", "PyVRP", "Default, s", "Foster and Ryan"
    )
    cmt, passed, started = [], True, []
    with ProcessPoolExecutor(2) as workers:
        for case in references("cvrp", arguments.cases):
            given = (
                folder / f"{case['name']}.vrp",
                "none" if case["distances"] == "unrounded" else "nearest",
                limit,
            )
            ours = [workers.submit(by_runcut, *given, method) for method in ("petal", "relaxed")]
            started.append(
                (case["name"], float(case["best_known"]), *ours, workers.submit(by_pyvrp, *given))
            )
        for name, best, petal, default, peer in started:
            (cost, seconds), theirs = default.result(), FOSTER_AND_RYAN.get(name)
            over = [max(0, each / best - 1) for each in (petal.result()[0], cost, peer.result())]
            cmt += [over] * name.startswith("CMT")
            passed &= over[1] <= 0.04 and cost <= (theirs or cost)
            print_row(
                [
                    name,
                    f"{best:,g}",
                    *(f"{each:.2%}" for each in over),
                    f"{seconds:.0f}",
                    f"{theirs / best - 1:.2%}" if theirs else "",
                ]
            )
    if cmt:
        means = [mean(column) for column in zip(*cmt, strict=True)]
        print_row(["CMT, mean", "", *(f"{each:.2%}" for each in means), "", ""])
        passed &= means[1] <= 0.015
    sys.exit(0 if passed else "A target was missed.")


if __name__ == "__main__":
    main()
