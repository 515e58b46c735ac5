"""The files of a GTFS feed, from a zip or a folder."""

import zipfile
import zlib
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path, PurePosixPath

from railyield.scenarios import limits
from railyield.scenarios.files.columns import simplify
from railyield.scenarios.files.reading import read_plain_table
from railyield.scenarios.files.sheets import text_sheet
from railyield.scenarios.files.tables import Table, cell_text
from railyield.scenarios.files.text import read_bytes
from railyield.scenarios.files.workbooks import open_zip
from railyield.scenarios.findings import Findings, some
from railyield.scenarios.schema import Files
from railyield.sim.errors import InputError


class Feed:
    """The feed's files may sit in one folder inside the zip, and have any letter case."""

    def __init__(self, path: Path, files: Files, findings: Findings) -> None:
        self.name = path.absolute().name
        self.findings = findings
        self._files = files
        self._path, self._zip = path, None
        if path.is_dir():
            names = [file.relative_to(path).as_posix() for file in (*path.glob("*"), *path.glob("*/*"))]
        else:
            self._zip = open_zip(read_bytes(path, limits.FILE_BYTES), self.name)
            names = self._zip.namelist()
        members = [PurePosixPath(name) for name in names if "__MACOSX" not in name]
        homes = sorted(
            (m.parent for m in members if m.name.lower() == "stop_times.txt"), key=lambda p: len(p.parts)
        )
        if not homes or (homes[0].parts and len(homes) > 1):
            raise InputError(
                f"{path}: {'holds several feeds' if homes else 'not a GTFS feed: it has no stop_times.txt'}."
            )
        self._members = {m.name.lower(): str(m) for m in members if m.parent == homes[0]}

    def __contains__(self, file: str) -> bool:
        return file in self._members

    def table(
        self,
        file: str,
        required: Sequence[str],
        optional: Sequence[str] = (),
        skip: tuple[str, Collection[str]] | None = None,
    ) -> Table:
        """Some columns of one file. Raises InputError if the feed lacks it."""
        if (table := self.optional_table(file, required, optional, skip)) is None:
            raise InputError(f"{self.name}: {file} is missing or empty.")
        return table

    def optional_table(
        self,
        file: str,
        required: Sequence[str],
        optional: Sequence[str] = (),
        skip: tuple[str, Collection[str]] | None = None,
    ) -> Table | None:
        data = self._read(self._members[file]) if file in self else b""
        if not data.strip(b"\xef\xbb\xbf \r\n"):
            return None
        known = {simplify(field): field for field in (*required, *optional)}
        sheet = text_sheet(data, file, self._files, self.findings, header_first=True)
        return read_plain_table(sheet, known, required, self._files, self.findings, skip)

    def rows(self, file: str, *fields: str) -> list[tuple[str, ...]]:
        """Columns of a file that may be missing, as text. The first is required."""
        table = self.optional_table(file, fields[:1], fields[1:])
        return rows(table, *fields) if table else []

    def _read(self, member: str) -> bytes:
        if self._zip is None:
            return read_bytes(self._path / member, limits.FILE_BYTES)
        limits.at_most(self._zip.getinfo(member).file_size, limits.FILE_BYTES, "bytes", member)
        try:
            return self._zip.read(member)
        except (
            zipfile.BadZipFile,
            zlib.error,
            RuntimeError,
            NotImplementedError,
            EOFError,
            OSError,
        ) as error:
            raise InputError(f"{self.name}: {member} cannot be unpacked ({error}).") from None


def flags(table: Table, field: str, allowed: str) -> list[str]:
    """A column of one-digit codes; blank where a cell or the column is absent."""

    def read(cell: str) -> str:
        if (code := cell_text(cell).removesuffix(".0")) not in ("", *allowed):
            raise ValueError(f"must be one of {', '.join(allowed)}; found '{code[:40]}'.")
        return code

    return [code or "" for code in table.convert(field, read)]


def rows(table: Table, *fields: str) -> list[tuple[str, ...]]:
    """These columns as text, row by row; blank where a cell or a column is absent."""
    return list(zip(*(table.names(field, required=False) for field in fields), strict=True))


def by_id(feed: Feed, file: str, listed: Iterable[tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
    """Rows by their first cell, which should be unique. Of two that differ the first is kept, with a note."""
    found: dict[str, tuple[str, ...]] = {}
    if twice := [row[0] for row in listed if found.setdefault(row[0], row) != row]:
        feed.findings.note(f"{file} has more than one row for {some(twice)}. The first is used.")
    return found
