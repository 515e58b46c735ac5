"""`desk`: one command for each morning."""

import datetime
import json
import shutil
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from railyield.advising.morning import where_to_work
from railyield.desks.folder import (
    EXPORTS,
    FITS,
    MORNINGS,
    PAGE_TABLES,
    RULES,
    SEATS,
    DeskFolder,
    DeskState,
    Entry,
)
from railyield.estimation.forecasts.under_way import Posted
from railyield.estimation.history.cells import Cells
from railyield.reporting.files import StrPath, holding, write_file
from railyield.reporting.output import WithWorkbook, outcome_of
from railyield.running.briefing import ADVICE
from railyield.running.loading import load
from railyield.running.study import as_date, as_span
from railyield.scenarios.files.frames import Table, as_file
from railyield.scenarios.scenario import Scenario, amended
from railyield.sim.errors import InputError
from railyield.studies.fit.study import fit, read_sales
from railyield.studies.plan.today.outcome import OnSaleOutcome
from railyield.studies.plan.today.study import on_sale

if TYPE_CHECKING:
    import pandas as pd

    from railyield.desks.outcome import DeskOutcome

REPLACED = "OUT OF DATE.txt"
MOST_DAYS_BEHIND = 3  # by which an export may end before the day that is given, as after a weekend
LEAST_KEPT = 0.75  # of the tickets in the last export; refunds and a cancelled train or two may take the rest
REFIT = 7  # days after which a new fit is due
STILL_FOLLOWED = 14  # days for which advice that was loaded is taken to be behind the prices now
FITTED_DAYS = 120  # of departures before today


class DeskMorning(WithWorkbook["DeskOutcome"]):
    """A morning's advice, from `desk`. It has all that `plan(today=…)` gives, and the tables `since` and `record`."""

    folder: Path
    """Where its report, workbook and `plan.csv` are."""


def desk(
    folder: StrPath,
    sales: "Table | None" = None,
    *,
    today: datetime.date | str | None = None,
    overrides: Mapping[str, Any] | None = None,
    total_prices: bool = False,
    rules: Sequence[Mapping[str, Any]] | None = None,
    refit: bool = False,
    trial: StrPath | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> DeskMorning:
    """Take a morning's export, fit again if that is due, advise, and remember it all in a folder.

    Args:
        folder: The desk. It is made if it is not there.
        sales: The export. Default: the last one again, as after a change of rules.
        today: Use only what was known by the end of this day. Default: the export's last day of sale.
        overrides: Scenario keys, such as `{"capacity": 500}`. The desk remembers them; None removes one.
        total_prices: A row's price is for all its tickets together. It is remembered too.
        rules: The advice's rules, in place of those that the desk remembers. Those in its `rules.csv` hold as well.
        refit: Fit again now. Otherwise that is due after a week, or when a key other than `advice.…` changes.
        trial: The folder of a trial, whose treated departures alone get advice. It is remembered; `""` ends it.
        workers: Processes on this machine. Default: as many as pay off. No result depends on it.
        progress: Show a bar on standard error.

    Example:
        >>> morning = ry.desk("desk", "sales.csv", today="2025-03-16", overrides={"capacity": 200})
        >>> morning.to_dict()["fitted_on"]
        '2025-03-16'
    """
    place = DeskFolder(Path(folder))
    if sales is None and not place.exists:
        raise InputError(f"{folder}: there is no desk here yet. To start one, give an export with --sales.")
    with holding(place.path):
        before = place.state()
        settings = {key: _plain(value) for key, value in (before.settings | dict(overrides or {})).items()}
        state = before.model_copy(
            update={
                "settings": {key: value for key, value in settings.items() if value is not None},
                "total_prices": total_prices or before.total_prices,
                "rules": before.rules if rules is None else _plain(list(rules)),
                "trial": before.trial if trial is None else str(trial and Path(trial).resolve()),
            }
        )
        work = Work(place, before, state, workers, progress)
        try:
            return work.morning(sales, today, refit)
        except BaseException:
            work.undo()
            raise


def _plain(value: Any) -> Any:
    """As JSON can hold it. A file is named by its whole path, so that it is found from anywhere."""
    if isinstance(value, str | Path) and Path(str(value)[:250]).suffix and Path(str(value)[:250]).is_file():
        return str(Path(value).resolve())
    try:
        return json.loads(json.dumps(value, default=lambda item: item.isoformat()))
    except (AttributeError, TypeError):
        raise InputError(f"desk: it cannot remember a {type(value).__name__}. Give a file's name.") from None


def _of_the_fit(state: DeskState) -> dict[str, Any]:
    return {key: value for key, value in state.settings.items() if not key.lower().startswith("advice.")}


class Work:
    """One morning. Until its last step, the desk is as it was."""

    def __init__(
        self, place: DeskFolder, before: DeskState, state: DeskState, workers: int | None, progress: bool
    ) -> None:
        self._place = place
        self._before = before
        self._state = state
        self._where: dict[str, Any] = {"workers": workers, "progress": progress}
        self._made: list[str] = []
        self._notes: list[str] = []
        self._was_new = not place.exists

    def undo(self) -> None:
        for made in self._made:
            self._place.discard(made)
        if self._was_new and self._made:
            for kind in (FITS, MORNINGS, EXPORTS):
                self._place.discard(kind)
            (self._place.path / "desk.json").unlink(missing_ok=True)

    def _new(self, kind: str, today: datetime.date) -> str:
        if not self._place.exists:  # so that the folders below are known for a desk's, whatever happens next
            self._place.commit(DeskState())
        self._made.append(self._place.new_place(kind, today))
        return self._made[-1]

    def morning(self, sales: "Table | None", given: datetime.date | str | None, refit: bool) -> DeskMorning:
        place = self._place
        state = self._state
        if sales is None and not state.export:
            raise InputError(f"{place.path}: the desk has no export yet. Give one with --sales.")
        export = place.path / state.export if sales is None else Path(as_file(sales, "sales"))
        today = self._today(export, given, is_new=sales is not None)
        if state.mornings and today < state.mornings[-1].today:
            raise InputError(
                f"{export.name}: this is for {today}, but the desk has already advised on {state.mornings[-1].today}. "
                "Give a newer export, or use railyield plan --today to look at a day in the past."
            )
        is_due = not state.fit or (today - state.fit.today).days >= REFIT
        has_changed = (_of_the_fit(state), state.total_prices) != (
            _of_the_fit(self._before),
            self._before.total_prices,
        )
        if refit or is_due or has_changed:
            self._fit(export, today)
        outcome = self._looking_back(self._advise(export, today), today)

        entry = Entry(today=today, folder=self._new(MORNINGS, today))
        self._write(outcome, place.path / entry.folder)
        if sales is not None:
            kept = place.path / self._new(EXPORTS, today)
            kept.mkdir(parents=True)
            file, mark, sheet = (str(export), "", "") if export.exists() else str(export).rpartition("#")
            state.export = f"{self._made[-1]}/{Path(shutil.copy(file, kept)).name}{mark}{sheet}"
        state.mornings = [*(earlier for earlier in state.mornings if earlier.today < today), entry]
        place.commit(state)
        self._made.clear()
        self._tidy()
        morning = DeskMorning(outcome)
        morning.folder = place.path / entry.folder
        return morning

    def _advise(self, export: Path, today: datetime.date) -> OnSaleOutcome:
        """Raises InputError for an export that is old, or has only a part of the sales."""
        from railyield.desks.looking_back import share_still_there

        last = self._last_advice(today)
        remembered = partial(self._remembered, *last, today) if last else None
        found = on_sale(
            self._scenario(today),
            ADVICE,
            export,
            today,
            total_prices=False,
            span=as_span(None, None),
            where=where_to_work(scheduler=None, **self._where),
            notes=[],
            trial=self._state.trial or None,
            remembered=remembered,
        )
        advice: OnSaleOutcome = outcome_of(found)
        unchanged = "A desk cannot take a morning back, so nothing was changed."
        last_sale = advice.morning.cells.bookings.reading.last_sale or today
        if (today - last_sale).days > MOST_DAYS_BEHIND:
            raise InputError(
                f"{export.name}: its last sale is on {last_sale}, long before {today}. Check the date, or give a newer "
                f"export. {unchanged}"
            )
        if last and (share := share_still_there(*last, advice.morning.cells)) < LEAST_KEPT:
            raise InputError(
                f"{export.name}: it has only {share:.0%} of the tickets that the export of {last[1]} had for the dates "
                f"still on sale. Export all their sales, and not only the latest. {unchanged}"
            )
        return advice

    def _remembered(
        self, last: "pd.DataFrame", advised_on: datetime.date, today: datetime.date, cells: Cells
    ) -> tuple[Posted | None, bool]:
        """The prices that are posted though no sale shows them, and whether the advice is being followed."""
        from railyield.desks.loading import NEARLY_ALL, what_is_posted

        posted, share = what_is_posted(last, advised_on, cells)
        if share >= NEARLY_ALL:
            self._state.loaded_on = advised_on
            if posted:
                self._notes.append(
                    f"Of the last advice's changes that have had a sale since, {share:.0%} were loaded. So where "
                    "nothing has sold since, the price now is taken to be the one that was advised."
                )
        loaded_on = self._state.loaded_on
        is_followed = loaded_on is not None and (today - loaded_on).days <= STILL_FOLLOWED
        if is_followed:
            self._notes.append(
                f"The advice of {loaded_on} was loaded. So the worth is the gain over going back to your usual prices."
            )
        return posted, is_followed

    def _last_advice(self, today: datetime.date) -> "tuple[pd.DataFrame, datetime.date] | None":
        """Its departures and its day. If they cannot be read, `_looking_back` says so."""
        earlier = [entry for entry in self._state.mornings if entry.today < today]
        try:
            return (self._place.table(earlier[-1], "departures"), earlier[-1].today) if earlier else None
        except InputError:
            return None

    def _reading_keys(self) -> dict[str, Any]:
        seats = self._place.path / SEATS
        return ({"files.seats": str(seats.resolve())} if seats.exists() else {}) | _of_the_fit(self._state)

    def _today(self, export: Path, given: datetime.date | str | None, is_new: bool) -> datetime.date:
        if given:
            return as_date(given, "today")
        if not is_new and self._state.mornings:
            return self._state.mornings[-1].today
        keys = {key: value for key, value in self._reading_keys().items() if key.lower().startswith("files.")}
        last_sale = read_sales(export, overrides=keys, total_prices=self._state.total_prices)["last_sale"]
        self._notes.append(
            f"The export's last sale is on {last_sale}, so that day is taken to be over. If the export has only a "
            "part of it, give the day before with --today."
        )
        return datetime.date.fromisoformat(last_sale)

    def _fit(self, export: Path, today: datetime.date) -> None:
        entry = Entry(today=today, folder=self._new(FITS, today))
        found = fit(
            export,
            overrides=self._reading_keys(),
            total_prices=self._state.total_prices,
            first=today - datetime.timedelta(FITTED_DAYS),
            today=today,
            out=self._place.path / entry.folder,
            **self._where,
        )
        data = found.to_dict()
        summary = {key: data[key] for key in ("verdict", "checks", "warnings")}
        write_file(self._place.path / entry.folder / "summary.json", json.dumps(summary))
        self._state.fit = entry
        self._notes.append(f"The sales were fitted anew. {found.verdict}")

    def _scenario(self, today: datetime.date) -> Scenario:
        """The last fit, with the desk's limits and rules."""
        state = self._state
        assert state.fit
        self._notes.append(
            f"The fit is of {state.fit.today}, and its report is in {state.fit.folder}. The next is due on "
            f"{state.fit.today + datetime.timedelta(REFIT)}."
        )
        scenario = load(self._place.path / state.fit.folder)
        keys = {key: value for key, value in state.settings.items() if key not in _of_the_fit(state)}
        if (seats := self._reading_keys().get("files.seats")) is not None:
            scenario = amended(scenario, {"sales.seats": seats})
        own_file = self._place.path / RULES
        given = [keys.pop("advice.rules", None), str(own_file.resolve()) if own_file.exists() else None]
        state.rules = [rule for rule in state.rules if str(rule.get("date") or today) >= str(today)]
        rules = [
            rule
            for table in filter(None, given)
            for rule in amended(scenario, {"advice.rules": table}).get("advice.rules")
        ]
        if rules or state.rules:
            scenario = amended(scenario, {"advice.rules": [*rules, *state.rules]})
            self._notes.append(
                f"Rules in force: {len(rules):,} from a file, and {len(state.rules):,} set in the lab."
            )
        if not keys:
            return scenario
        self._notes.append(
            f"Limits in force: {', '.join(f'{key} = {value}' for key, value in keys.items())}."
        )
        return amended(scenario, keys)

    def _looking_back(self, advice: OnSaleOutcome, today: datetime.date) -> "DeskOutcome":
        import pandas as pd

        from railyield.desks import looking_back
        from railyield.desks.outcome import DeskOutcome

        place = self._place
        cells = advice.morning.cells
        earlier = [entry for entry in self._state.mornings if entry.today < today]
        last = earlier[-1] if earlier else None
        since = pd.DataFrame()
        record = None
        forecasts = []
        try:
            if last:
                since = looking_back.since(
                    place.table(last, "departures"), advice.departures, cells.bookings.has_zeros
                )
                record = place.table(last, "record")
                recent = [entry for entry in earlier if (last.today - entry.today).days <= cells.edges[-1]]
                forecasts = [(entry.today, place.table(entry, "trains")) for entry in recent]
        except InputError as error:
            self._notes.append(
                f"The desk could not look back. {str(error).removesuffix(' Run that morning again.')}"
            )
            last = None
        assert self._state.fit
        record = looking_back.extended(record, forecasts, cells)
        return DeskOutcome(
            advice, self._state.fit.today, last.today if last else None, since, record, self._notes
        )

    def _write(self, outcome: "DeskOutcome", folder: Path) -> None:
        from railyield.studies.plan.today.curves import curves_of, price_paths

        (folder / "data").mkdir(parents=True)
        write_file(folder / "report.html", outcome.to_html())
        write_file(folder / "plan.xlsx", outcome.to_workbook())
        for name in ("plan", "changes", "record"):
            write_file(folder / f"{name}.csv", lambda name=name: outcome.table(name))  # type: ignore[misc]
        cells = outcome.morning.cells
        tables = {
            name: outcome.table(name) for name in ("departures", "changes", "trains", "since", "record")
        }
        tables |= {"curves": curves_of(cells, outcome.trains), "prices": price_paths(cells, outcome.dates)}
        for name, table in tables.items():
            write_file(folder / "data" / f"{name}.parquet", table.to_parquet(index=False))
        summary = outcome.overview() | {
            "verdict": outcome.verdict,
            "warnings": outcome.cautions(),
            "notes": [*outcome.remarks(), *outcome.scenario.notes],
            "currency": outcome.scenario.currency,
            "last_sale": str(outcome.morning.cells.bookings.reading.last_sale),
        }
        write_file(folder / "data" / "summary.json", json.dumps(summary))

    def _tidy(self) -> None:
        """Drop the last export, and the large tables that only the lab reads. Every morning's advice stays."""
        if self._before.export and self._before.export != self._state.export:
            self._place.discard(str(Path(self._before.export).parent))
        kept = {entry.folder for entry in self._state.mornings[-2:]}
        latest = self._state.mornings[-1]
        for entry in self._before.mornings:
            if entry.today == latest.today:  # it may be open in Excel, so it is marked and not moved
                text = f"This advice is out of date. That day's latest is in {latest.folder}, or a later folder.\n"
                write_file(self._place.path / entry.folder / REPLACED, text)
            for name in PAGE_TABLES if entry.folder not in kept else ():
                (self._place.path / entry.folder / "data" / f"{name}.parquet").unlink(missing_ok=True)
