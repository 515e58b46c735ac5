"""The scenario file: every key, with its bounds and its meaning."""

import codecs
import datetime
from contextlib import suppress
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    AliasChoices,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    field_validator,
    model_validator,
)

from railyield.scenarios import limits

FORMAT = 1
UNLIMITED = ("inf", "infinite", "unlimited", "∞")


def _no_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return value


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | int) else value


def _unlimited(value: Any) -> Any:
    return limits.SEATS if str(value).lower() in UNLIMITED else value


def _split(value: Any) -> Any:
    return value.split(",") if isinstance(value, str) else value


def _adds_to_one(shares: list[float]) -> list[float]:
    if abs(sum(shares) - 1) > 1e-6:
        raise ValueError(f"the shares must add up to 1, not {sum(shares):g}")
    return shares


Number = Annotated[float, BeforeValidator(_no_flag)]
Amount = Annotated[Number, Field(ge=0, le=limits.MONEY)]
Positive = Annotated[Number, Field(gt=0, le=limits.MONEY)]
Share = Annotated[Number, Field(ge=0, le=1)]
Seats = Annotated[int, BeforeValidator(_no_flag), Field(ge=0, le=limits.SEATS)]
SeatsOrInf = Annotated[Seats, BeforeValidator(_unlimited)]
Name = Annotated[str, Field(min_length=1, max_length=200)]
Names = Annotated[list[Name], BeforeValidator(_as_list)]
Tau = Annotated[Number, Field(ge=0.01, le=1e6)]
Spread = Annotated[Number, Field(ge=0, le=2)]
Elasticity = Annotated[Number, Field(ge=0, le=100)]
CurveTable = list[tuple[Amount, Share]] | str


def key(default: Any, description: str, **bounds: Any) -> Any:
    return Field(default, description=description, **bounds)


class Section(BaseModel):
    """A table of the file. Unknown keys are refused; the letter case of a key does not matter."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _fold_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        folded = {str(name).lower(): value for name, value in data.items()}
        if len(folded) < len(data):
            raise ValueError("a key is given twice, in different letter case")
        return folded


class Files(Section):
    encoding: str | None = key(None, "Code page of tables that are not Unicode, such as `gbk`.")
    separator: str | None = key(None, "The character between cells.", pattern=r'^[^"\r\n]$')
    decimal: Literal[".", ","] | None = key(None, "The decimal mark.")
    dates: Literal["dmy", "mdy", "ymd"] | None = key(None, "The order of day, month and year in dates.")
    columns: dict[str, str] = key({}, 'Your header for a column, such as `{ fare = "Tarif" }`.')
    ignore: Annotated[Names, BeforeValidator(_split)] = key([], "Headers of columns to pass over.")
    only: dict[str, Names] = key(
        {}, 'In sales: keep only the rows with these values, such as `{ cabin = "Second" }`.'
    )
    timezone: str | None = key(None, "The railway's, such as `Europe/Berlin`, for times given in UTC.")
    missing_days: Literal["closed", "unrecorded", "zero"] | None = key(
        None, "In sales: what a day without a row means. Default: judged from the export."
    )
    running_totals: bool | None = key(
        None, "In sales: whether each count is the total sold so far. Default: asked, if they seem so."
    )
    seats: str | None = key(
        None, "In sales: a table of `train` and `seats`, and if need be `date` and `cabin`."
    )
    trains: Names | None = key(None, "The trains in a matrix cell such as `151/156/-/184`, in order.")
    origins: Literal["side", "top"] | None = key(
        None, "Where a matrix has its origins. Default: as it says, or `side`."
    )

    @field_validator("encoding")
    @classmethod
    def _known(cls, name: str | None) -> str | None:
        try:
            if name:
                "a".encode(name)
                codecs.getincrementaldecoder(name)
        except (LookupError, UnicodeError):
            raise ValueError("not a known text encoding") from None
        return name

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        try:
            if name:
                ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError("not a time zone such as Europe/Berlin or UTC") from None
        return name


class Sales(Files):
    """How the sales export of a fitted scenario is read."""

    total_prices: bool = key(False, "Whether a row's price is for all its tickets.")


class Station(Section):
    name: Name = key(..., "As in the tables.")
    km: Amount | None = key(None, "Distance along the line.")

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, data: Any) -> Any:
        return {"name": data} if isinstance(data, str | int) else data


class LadderSettings(Section):
    origin: Name = key(..., "The station where the journey starts.")
    destination: Name = key(..., "The station where it ends.")
    cabin: Name | None = key(None, "Default: every cabin.")
    train: Name | None = key(None, "Default: every train.")
    prices: list[Positive] = key(..., "The only prices allowed, in money.", min_length=1, max_length=200)


class SaleSettings(Section):
    days: Number = key(30.0, "Length of the sale.", ge=0.1, le=1000)
    periods: Annotated[list[Positive], AfterValidator(_adds_to_one)] = key(
        [0.1, 0.1, 0.2, 0.2, 0.2, 0.2], "The share of bookings in each sale period.", max_length=1000
    )
    price_band: tuple[Number, Number] = key(
        (0.85, 1.15), "Lowest and highest price, as multiples of the fare."
    )
    markdowns: bool = key(False, "Whether a price may fall during the sale.")
    refund: Share = key(1.0, "The share of the price returned on cancellation.")
    overbooking: Share = key(0.0, "Tickets that may be sold beyond the seats, as a share of the seats.")
    denied_cost: Amount = key(0.0, "Paid to each passenger denied boarding, on top of a full refund.")
    price_levels: list[Positive] | None = key(
        None, "The only prices allowed, as multiples of the fare.", min_length=1, max_length=200
    )
    price_step: Positive | None = key(None, "Prices are whole multiples of this amount of money.")
    ladders: list[LadderSettings] = key(
        [],
        "Prices for single pairs, in place of `price_levels` and `price_step`.",
        max_length=limits.PRODUCTS,
    )

    @model_validator(mode="before")
    @classmethod
    def _band_from_levels(cls, data: Any) -> Any:
        given = {str(name).lower(): value for name, value in data.items()} if isinstance(data, dict) else {}
        with suppress(KeyError, TypeError, ValueError):
            if "price_band" not in given and min(given["price_levels"]) > 0:
                return data | {"price_band": (min(1, *given["price_levels"]), max(1, *given["price_levels"]))}
        return data

    @model_validator(mode="after")
    def _levels_in_the_band(self) -> Self:
        low, high = self.price_band
        if outside := [level for level in self.price_levels or () if not low <= level <= high]:
            raise ValueError(
                f"price_levels has {outside[0]:g}, which is outside price_band, {low:g} to {high:g}"
            )
        return self

    @field_validator("price_band")
    @classmethod
    def _holds_the_fare(cls, band: tuple[float, float]) -> tuple[float, float]:
        if not 0 < band[0] <= 1 <= band[1] <= 100:
            raise ValueError("the band must include the fare: above 0 and at most 1, then from 1 to 100")
        return band


class DemandSettings(Section):
    scale: Amount = key(1.0, "Multiplies all passengers. Policies know it.")
    elasticity: Elasticity = key(0.94, "Per cent of a market lost for each per cent on all its prices.")
    eta: Amount | None = key(None, "Price sensitivity per unit of money, in place of `elasticity`.")
    theta: Positive | None = key(None, "Logit scale per unit of money. Default: 4.8 over the mean fare paid.")
    value_of_time: Amount | None = key(None, "Money an hour. Default: 0.09 of the mean fare paid.")
    constants: bool = key(True, "Keep each train's observed share. If false, fare and time alone set it.")
    booking_tau: Tau = key(3.0, "Days in which the booking rate grows by a factor of e.")
    booking_curve: CurveTable | None = key(
        None, "In place of `booking_tau`: `[day, cumulative share]` points, or a table of `day` and `share`."
    )
    retry: Share = key(0.0, "Chance that a shopper who is turned away comes back next period.")
    cv: Spread = key(0.0, "Coefficient of variation of the whole line's demand level.")
    market_cv: Spread = key(0.0, "The same for each market, independently.")
    groups: Annotated[list[Share], AfterValidator(_adds_to_one)] = key(
        [1.0], "The shares of shoppers who want 1, 2, 3, … seats.", max_length=limits.PARTY
    )
    cancel_rate: Share = key(0.0, "Chance that a booking is cancelled, at a uniform time before departure.")
    no_show_rate: Share = key(0.0, "Chance that a booking is not used. It is not refunded.")
    rebook: Share = key(1.0, "Chance that a party who loses its seats to a shock shops again at once.")
    flexibility: Number | None = key(
        None, "Hours from their wanted time at which a train's pull falls by e.", ge=0.05, le=1e6
    )
    flexible_dates: Share = key(0.0, "The share of shoppers who would as soon travel a day earlier or later.")
    time_profile: list[tuple[Annotated[Number, Field(ge=0, le=240)], Amount]] | None = key(
        None,
        "`[hour, weight]` points that spread a market's total over the day. Default: flat.",
        min_length=1,
    )


class Forecast(Section):
    bias: Number = key(1.0, "The passengers that policies are told, over the true ones.", gt=0, le=100)
    elasticity: Elasticity | None = key(None, "Told for every segment. Default: the truth.")
    theta: Positive | None = key(None, "Default: the truth.")
    booking_tau: Tau | None = key(None, "Told for every segment. Default: the true curves.")
    flexible_dates: Share | None = key(None, "Told for every segment. Default: the truth.")
    calendar: bool = key(True, "Whether policies are told a season's factors.")


Factor = Annotated[Number, Field(ge=0, le=100)]


class Date(Section):
    date: datetime.date
    factor: Factor = 1.0
    # of its demand, if its sale opened late; a season counts it, and a typical day does not
    on_sale: Share = 1.0
    train: Name | None = None
    # a further factor that policies are not told; on a date that has one, no level is drawn at random
    luck: Factor | None = None
    # the factor as `fit` wrote it, so that a change to it can be told from what the sales showed
    as_fitted: Factor | None = None


class SeasonSettings(Section):
    departures: Annotated[int, BeforeValidator(_no_flag)] | None = key(
        None, "Days in a season. Default: 60.", ge=1, le=limits.DEPARTURES
    )
    replications: int | None = key(None, "Seasons to simulate. Default: 20.", ge=1, le=limits.REPLICATIONS)
    start: datetime.date | None = key(None, "The first. Default: the first in `dates`, or Monday 2024-01-01.")
    end: datetime.date | None = key(None, "The last, in place of `departures`. It may pass those in `dates`.")
    date: datetime.date | None = key(None, "The date that one-day commands simulate. Default: a typical day.")
    overlap: bool | None = key(
        None, "Whether the sales share one calendar. Default: only with flexible dates."
    )
    learn_every: int = key(
        3, "With `overlap`: days between new forecasts for the departures on sale.", ge=1, le=1000
    )
    weekdays: list[Factor] | None = key(None, "Seven factors on demand, from Monday.")
    dates: list[Date] | str | None = key(
        None, "A table of `date` and `factor`, and optionally which `train` runs."
    )
    only_listed: bool = key(False, "Whether the season has only the days in `dates`.")
    drift: Number = key(
        0.0, "The spread of each day's step in a hidden random walk of the level.", ge=0, le=1
    )
    lag: int = key(1, "How many departures old the newest history is.", ge=1, le=limits.DEPARTURES)
    history: int = key(120, "How many departures of history are kept.", ge=1, le=limits.DEPARTURES)

    @field_validator("weekdays")
    @classmethod
    def _seven(cls, factors: list[float] | None) -> list[float] | None:
        if factors is not None and len(factors) != 7:
            raise ValueError(f"give seven factors, from Monday to Sunday, not {len(factors)}")
        return factors


class Operator(Section):
    policy: Name | None = key(None, "Its policy, which makes it a rival.")
    seats: SeatsOrInf | None = key(
        None, "Seats on each of its trains that has none of its own; `inf` never fills."
    )


class Segment(Section):
    share: Share = key(..., "Of each pair's passengers. The segments' shares add up to 1.")
    elasticity: Elasticity | None = key(None, "Default: as in `[demand]`.")
    value_of_time: Amount | None = key(None, "Default: as in `[demand]`.")
    booking_tau: Tau | None = key(None, "Default: as in `[demand]`.")
    booking_curve: CurveTable | None = key(None, "Default: as in `[demand]`.")
    flexible_dates: Share | None = key(None, "Default: as in `[demand]`.")
    cabins: dict[Name, Amount] | None = key(None, "This segment's weight on each cabin; 0 if left out.")
    classes: dict[Name, Amount] | None = key(None, "This segment's weight on each class; 0 if left out.")


class Variety(Section):
    fare: Positive | None = key(None, "Its fare as a multiple of the table's. Default: 1.")
    share: Amount | None = key(None, "Its weight among the passengers, at the fares. Default: 1.")


class Cabin(Variety):
    seats: Seats | None = key(None, "Its seats on each train. Default: `capacity`.")


class FareClass(Variety):
    advance_days: Amount = key(0.0, "It goes off sale this many days before departure.")


class Train(Section):
    seats: SeatsOrInf | dict[Name, SeatsOrInf] | None = key(None, "Its seats, or its seats by cabin.")
    stops: list[Name] | None = key(None, "Its stops in running order.", min_length=2)
    km: list[Amount] | None = key(None, "Distance run at each of its `stops`.")
    cost: Amount | None = key(None, "Of one run. Default: `train_cost`.")
    operator: Name | None = key(None, "Who runs it.")
    days: Names | None = key(
        None, 'The weekdays on which it runs, such as `["Fri-Sun"]`. Default: all.', min_length=1
    )


class Shock(Section):
    kind: Literal["demand", "elasticity", "booking-curve", "capacity", "train-cancelled", "rival-price"] = (
        key(..., "`demand`, `elasticity`, `booking-curve`, `capacity`, `train-cancelled` or `rival-price`.")
    )
    factor: Number | None = key(
        None,
        "Multiplies the passengers, the elasticity, how far ahead people book, the seats, or rivals' prices.",
        ge=0,
        le=100,
    )
    from_day: Number = key(0.0, "When it starts.")
    to_day: Number | None = key(None, "When it ends. Default: departure.")
    markets: Annotated[list[Name | tuple[Name, Name]], BeforeValidator(_as_list)] | None = key(
        None, 'Only these, each as `"SH-BJ"` or `["SH", "BJ"]`.', min_length=1
    )
    segments: Names | None = key(None, "Only these.", min_length=1)
    trains: Names | None = key(None, "Only these.", min_length=1)
    operators: Names | None = key(None, "For `rival-price`: only these rivals.", min_length=1)
    announced: bool = key(False, "Whether policies know of it from the start.")
    name: Name | None = key(None, "Its name in a stress test. Shocks with one name strike together.")

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if self.kind == "train-cancelled" and (self.factor is not None or not self.trains):
            raise ValueError("a train-cancelled shock needs trains, and takes no factor")
        if self.kind != "train-cancelled" and self.factor is None:
            raise ValueError(f"a shock of kind {self.kind} needs a factor")
        if self.kind == "booking-curve" and not 0.05 <= (self.factor or 0) <= 20:
            raise ValueError("the factor of a booking-curve shock must be from 0.05 to 20")
        if self.kind in {"capacity", "train-cancelled"} and (self.markets or self.segments):
            raise ValueError(f"a {self.kind} shock strikes trains, not markets or segments")
        if self.kind == "rival-price" and (self.segments or self.announced or not self.factor):
            raise ValueError(
                "a rival-price shock needs a factor above 0, and cannot be announced or by segment"
            )
        if self.kind != "rival-price" and self.operators:
            raise ValueError("only a rival-price shock takes operators")
        return self


class AdviceRule(Section):
    """A price table's conditions, and what the analyst wants where they hold."""

    row: int = 0  # its number in its file
    train: str = ""
    departs: Amount | None = None
    origin: str = ""
    destination: str = ""
    cabin: str = ""
    fare_class: str = Field("", validation_alias=AliasChoices("class", "fare_class"))
    date: datetime.date | None = None
    weekdays: Annotated[list[Annotated[int, Field(ge=0, le=6)] | Name], BeforeValidator(_as_list)] = Field(
        [], validation_alias=AliasChoices("weekday", "weekdays")
    )
    days_before: Amount | None = None
    load: Share = 0.0
    floor: Amount | None = None
    ceiling: Positive | None = None
    frozen: bool | None = None
    demand: Factor | None = None

    @model_validator(mode="after")
    def _sets_something(self) -> Self:
        if self.floor is self.ceiling is self.frozen is self.demand is None:
            raise ValueError("the rule sets nothing. Give a floor, ceiling, frozen or demand")
        if self.floor and self.ceiling and self.floor > self.ceiling:
            raise ValueError(f"its floor, {self.floor:g}, is above its ceiling, {self.ceiling:g}")
        return self


class AdviceSettings(Section):
    largest_move: Number = key(
        0.15, "The most that a price moves in a day, as a share. One rung is always allowed.", ge=0, le=100
    )
    furthest: Number = key(
        0.4,
        "How far a price may be from the usual one for that train, day and load, as a share.",
        ge=0,
        le=100,
    )
    keep_passengers: Number = key(
        0.0, "Sell at least this share of the baseline's tickets, over all departures.", ge=0, le=10
    )
    rules: list[AdviceRule] | str | None = key(
        None, "A table of conditions with a `floor`, `ceiling`, `frozen` or `demand`."
    )


class Fitted(Section):
    """What a fit found that `advice` and `trial` need."""

    last_sale: datetime.date | None = key(None, "The last day of sale that it saw.")
    failed_checks: list[Name] = key([], "Each makes the advice more cautious.")
    train_cv: Spread = key(0.1, "The spread of one train's demand on a date, beyond the date's own.")
    day_cv: Spread = key(0.05, "The spread of what a date sells on one day, beyond chance.")
    lasting: Share = key(1.0, "How much of a train's early luck is still there late in its sale.")
    trial_noise: Positive | None = key(None, "The noise of one date in a trial, as a share of its revenue.")
    paid_share: Positive = key(1.0, "Of the posted price, what a ticket pays on average.")
    other_income: Amount = key(
        0.0, "What fares of their own add to a mean ticket, as a multiple of the fare."
    )
    own_seats: bool = key(False, "Whether the seats were given to the fit, in place of those in the export.")
    stand_ins: dict[Name, Seats] = key(
        {}, "The trains whose seats are not known, with the seats that stand in."
    )


class Run(Section):
    policies: Names | None = key(None, "Policies to compare, unless others are asked for.", min_length=1)
    replications: int | None = key(None, "Unless `--replications` is given.", ge=1, le=limits.REPLICATIONS)
    seed: int | None = key(None, "Unless `--seed` is given.", ge=0, lt=2**63)
    precision: Number | None = key(None, "As `--precision`, but a fraction.", gt=0, lt=1)
    version: str | None = key(None, "The version of railyield that wrote the file.")


class Settings(Section):
    format: int = key(FORMAT, "The version of this file format.", ge=1, le=FORMAT)
    name: str = key("", "Shown in reports. Default: the file's name.")
    description: str = key("", "Shown in reports.")
    currency: str = key("", "A label for money.", max_length=12)
    made_up: Names = key([], "What is not real data, such as `demand`. Every result says so.")
    notes: list[str] = key([], "What was assumed in making this file. Every result repeats them.")
    changes: dict[str, Any] = key({}, "In a saved scenario, the keys that were changed from the original.")
    capacity: Seats | None = key(None, "Seats on each train.")
    train_cost: Amount | None = key(None, "Of one run of a train. With it, results have a profit.")
    stations: Annotated[list[Station], BeforeValidator(_split)] | None = key(
        None, "In line order, each a name or `{ name, km }`. Needed where the table leaves the order open."
    )
    branches: list[list[Station]] = key([], "More lists like `stations`, each including its junction.")
    services: str | None = key(None, "The table of what each train sells.")
    fares: str | None = key(None, "A table or matrix of fares, if `services` has none.")
    passengers: str | None = key(None, "A table or matrix of passengers, by train or as market totals.")
    hours: str | None = key(None, "A table or matrix of running times.")
    files: Files = Field(default_factory=Files)
    sales: Sales | None = None
    sale: SaleSettings = Field(default_factory=SaleSettings)
    demand: DemandSettings = Field(default_factory=DemandSettings)
    forecast: Forecast = Field(default_factory=Forecast)
    season: SeasonSettings = Field(default_factory=SeasonSettings)
    operators: dict[Name, Operator] = Field({}, max_length=limits.OPERATORS)
    segments: dict[Name, Segment] = Field({}, max_length=limits.SEGMENTS)
    cabins: dict[Name, Cabin] = Field({}, max_length=50)
    classes: dict[Name, FareClass] = Field({}, max_length=50)
    trains: dict[Name, Train] = Field({}, max_length=limits.TRAINS)
    shocks: list[Shock] = Field([], max_length=limits.SHOCKS)
    policies: dict[Name, dict[str, Any]] = {}
    alternatives: dict[Name, dict[str, Any]] = Field({}, max_length=limits.ALTERNATIVES)
    advice: AdviceSettings = Field(default_factory=AdviceSettings)
    fitted: Fitted = Field(default_factory=Fitted)
    run: Run = Field(default_factory=Run)
