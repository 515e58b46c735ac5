"""`environment`: the door to the Gymnasium environment, which imports Gymnasium only when it is asked for."""

from collections.abc import Iterable
from importlib.util import find_spec
from typing import TYPE_CHECKING

from railyield.reporting.files import StrPath
from railyield.scenarios.scenario import DEFAULT, Scenario
from railyield.sim.errors import InputError
from railyield.studies.sale.stepping import Sale

if TYPE_CHECKING:
    from railyield.studies.sale.environment import SaleEnv


def environment(
    scenario: Scenario | StrPath = DEFAULT, *, by: str = "train", stops: Iterable[float] = ()
) -> "SaleEnv":
    """A Gymnasium environment with a step for each sale period, and for each day in `stops`.

    An action sets one price level for the whole `line`, for each `train` or for each `product`, as `by` says.
    """
    if find_spec("gymnasium") is None:
        raise InputError('The environment needs Gymnasium. In the railyield folder, run: pip install ".[rl]"')
    from railyield.studies.sale.environment import SaleEnv

    days = list(stops)
    return SaleEnv(Sale(scenario, stops=days), by, days)
