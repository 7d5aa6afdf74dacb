"""How a solve ended: the solver's bound and stop reason, with the audit's cost."""

from runcut.schemas.manifest import Outcome, Status
from runcut.tasks.runtime.references import SolutionRef


def outcome_of(solved: SolutionRef | Outcome, cost: float | None, is_whole: bool) -> Outcome:
    """Its `seconds` are filled in when it is published."""
    bound = solved.lower_bound
    gap = None
    status: Status = "feasible" if is_whole else "incomplete"
    if is_whole and solved.stop_reason == "proven":
        status = "optimal"
        bound = cost
    elif cost is None and solved.stop_reason == "proven":
        status = "infeasible"
    if bound is not None and cost is not None:
        gap = (cost - bound) / abs(cost) if cost else (0.0 if bound == cost else None)
    return Outcome(
        status=status,
        cost=cost,
        lower_bound=bound,
        gap=gap,
        lp_value=solved.lp_value,
        lp_integral=solved.lp_integral,
        stop_reason=solved.stop_reason,
        seconds=0,
    )
