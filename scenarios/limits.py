"""The largest inputs accepted. Each is far above real use, and is checked before memory is spent on it."""

from railyield.sim.errors import InputError

SCENARIO_BYTES = 50_000_000
FILE_BYTES = 2_000_000_000
UNPACKED_BYTES = 1_000_000_000
ROWS = 20_000_000
COLUMNS = 2_000
TRAINS = 5_000
STATIONS = 2_000
PRODUCTS = 500_000
USES = 20_000_000  # products times the legs of each
CHOICES = 20_000_000  # products times segments, times party sizes or spells between shocks
CELLS = 1_000_000  # markets times sale periods
HISTORY_CELLS = 15_000_000  # of a fit: its runs times its steps; see `estimation.history.cells`
SEATS = 1_000_000
SHOPPERS = 10_000_000
SHOPPERS_ON_SALE = (
    50_000_000  # of a season whose sales overlap: on all its dates on sale, under all its policies
)
PARTY = 100
SHOCKS = 100
OPERATORS = 20
SEGMENTS = 50
FITTED_CABINS = SEGMENTS // 2  # each may have early and late shoppers
DEPARTURES = 10_000  # of a season
PRICE_ROWS = 250_000
OFFERS = 50
ALTERNATIVES = 20
REPLICATIONS = 10_000_000
POINTS = 1_000  # of a sweep
SALES = 50_000_000  # replications times policies times cases
SEASON_SALES = 5_000_000  # seasons times policies times departures
TUNED_KEYS = 100
TRIALS = 100_000
MONEY = 1e12


def at_most(count: float, limit: float, what: str, where: object) -> None:
    """Raise InputError if `count` is over `limit`."""
    if not count <= limit:
        amount = f"{count:,.0f}" if count < 1e15 else f"{count:.3g}"
        raise InputError(f"{where}: {amount} {what} is over the limit of {limit:,.0f}.")
