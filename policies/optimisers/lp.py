"""The deterministic linear programme of network revenue management (DLP).

Maximise fares·x subject to load(x) ≤ seats and 0 ≤ x ≤ demand. Its value bounds what any policy can earn at
fixed fares if demand for one product does not depend on the others, and its duals are bid prices.
"""

from typing import Any, cast

import numpy as np

from railyield.sim.arrays import Floats
from railyield.sim.errors import SolverError
from railyield.sim.model.network import Network

FEASIBLE = 2  # HiGHS's kSolutionStatusFeasible


def new_highs(limits: Floats) -> Any:
    """A silent HiGHS model with one row for each upper limit, and no columns yet."""
    from highspy import Highs

    highs: Any = cast(Any, Highs)()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("presolve", "off")
    none = np.zeros(0, np.int32)
    highs.addRows(len(limits), np.full(len(limits), -np.inf), limits, 0, none, none, np.zeros(0))
    return highs


def solve(highs: Any, may_stop_early: bool = False) -> None:
    """Solve to the optimum, or with `may_stop_early` to a feasible point. Raises SolverError otherwise."""
    for _ in range(2):
        highs.run()
        status = highs.modelStatusToString(highs.getModelStatus())
        feasible = highs.getInfo().primal_solution_status == FEASIBLE
        if status in {"Optimal", "Empty"} or (
            may_stop_early and feasible and status == "Iteration limit reached"
        ):
            return
        highs.clearSolver()  # a bad starting basis is the usual cause, so try once without it
        highs.setOptionValue("simplex_iteration_limit", 2**31 - 1)
    raise SolverError(
        f"HiGHS could not solve a linear programme ({status}). Are the fares of very unlike sizes?"
    )


class SeatProgramme:
    """The programme of one network. Each solve starts from the last one's basis."""

    def __init__(self, network: Network) -> None:
        self._unit = float(network.fare.max())  # HiGHS's tolerances are absolute
        self._highs = new_highs(np.zeros(len(network.seats)))
        starts = network.use_start[:-1].astype(np.int32)
        rows = network.use_resource.astype(np.int32)
        cost = -network.fare / self._unit
        zeros = np.zeros(len(network.fare))
        self._highs.addCols(len(cost), cost, zeros, zeros, len(rows), starts, rows, np.ones(len(rows)))

    def solve(self, demand: Floats, seats: Floats) -> tuple[float, Floats]:
        """The best revenue, and the bid price of each resource."""
        highs = self._highs
        highs.changeColsBounds(
            len(demand), np.arange(len(demand), dtype=np.int32), np.zeros(len(demand)), demand
        )
        for resource, most in enumerate(seats.tolist()):
            highs.changeRowBounds(resource, -np.inf, most)
        solve(highs)
        duals = np.array(highs.getSolution().row_dual)
        return -self._unit * highs.getObjectiveValue(), np.maximum(-self._unit * duals, 0)
