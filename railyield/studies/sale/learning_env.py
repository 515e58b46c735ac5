"""`environment`: the door to the Gymnasium environment, which imports Gymnasium only when it is asked for."""

from collections.abc import Iterable
from importlib.util import find_spec
from typing import TYPE_CHECKING

from railyield.reporting.files import StrPath
from railyield.scenarios.scenario import DEFAULT, Scenario
from railyield.sim.errors import lacking
from railyield.studies.sale.stepping import Sale

if TYPE_CHECKING:
    from railyield.studies.sale.environment import SaleEnv


def environment(
    scenario: Scenario | StrPath = DEFAULT, *, by: str = "train", stops: Iterable[float] = ()
) -> "SaleEnv":
    """A Gymnasium environment in which an episode is one sale, and the reward is revenue. It needs the `rl` extra.

    Args:
        scenario: A `Scenario`, or anything that `load` takes.
        by: An action sets one price level for the whole `"line"`, for each `"train"` or for each `"product"`.
        stops: Days on which a step ends, besides the start of each sale period.

    Example:
        >>> env = ry.environment("corridor", by="line")
        >>> observation, info = env.reset(seed=1)
        >>> observation, reward, done, truncated, info = env.step(env.action_space.sample())
        >>> done
        False
    """
    if find_spec("gymnasium") is None:
        raise lacking("The environment", "Gymnasium", "gymnasium")
    from railyield.studies.sale.environment import SaleEnv

    days = list(stops)
    return SaleEnv(Sale(scenario, stops=days), by, days)
