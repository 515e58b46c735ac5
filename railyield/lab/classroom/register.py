"""The class's file: its codes, its players and their moves. Every score is worked out here, from the moves."""

import json
import os
import secrets
import sqlite3
import time
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, Literal, NamedTuple

import pandas as pd

import railyield as ry
from railyield.lab.game.levels import levels
from railyield.lab.game.rules import Game

MOST_PLAYERS, LONGEST_NAME = 200, 40
# Wrong codes from one address, in so long. A whole school may share an address, so this is five for each player
# of a full class. At that rate, guessing the code would take about a year.
MOST_WRONG, WRONG_SECONDS = 1000, 60
LOCK_SECONDS = 10  # to wait for another program to let go of the file
FIRST_SEED = 2**61  # above every day of the solo game, so that no class's day can be played there
LETTERS = "ABCDEFGHJKMNPQRSTUVWXYZ23456789"  # none that look alike
MARKS = ("application_id", "user_version")  # SQLite's places for the next two
OURS, FORMAT = 0x52594C44, 1
NOT_OURS = "this is not a class's file. Name another with --file."
TABLES = """
CREATE TABLE class (level INTEGER, seed INTEGER, code TEXT, key TEXT);
CREATE TABLE players (
    token TEXT PRIMARY KEY, name TEXT, folded TEXT UNIQUE, moves TEXT, rounds INTEGER, revenue REAL, done INTEGER
);
CREATE TABLE wrong (kind TEXT, address TEXT, at REAL);
"""


class Player(NamedTuple):
    name: str
    game: Game


class Register:
    """Every method raises InputError with a message that may be shown to whoever asked."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with self._open() as db:
            owner, version = (db.execute(f"PRAGMA {name}").fetchone()[0] for name in MARKS)
            if owner == OURS and version > FORMAT:
                raise ry.InputError(
                    f"{path}: format {version} is from a newer railyield. This one reads {FORMAT}."
                )
            row = db.execute("SELECT * FROM class").fetchone() if owner == OURS else None
        if row is None:
            raise ry.InputError(f"{path}: {NOT_OURS}")
        self.number, self.seed, self.code, self.key = row
        self.level = levels()[self.number - 1]

    @classmethod
    def start(cls, path: Path, level: int | None) -> "Register":
        """Carry on with the class in `path`, or else make one."""
        if not path.exists():
            _create(path, level or 1)
        register = cls(path)
        if level not in (None, register.number):
            raise ry.InputError(
                f"{path} holds a class on level {register.number}. For a new class, give another --file."
            )
        return register

    @contextmanager
    def _open(self) -> Iterator[sqlite3.Connection]:
        """One transaction, with no other writer."""
        address = f"{self._path.resolve().as_uri()}?mode=rw"
        try:
            with closing(sqlite3.connect(address, LOCK_SECONDS, uri=True)) as db, db:
                db.execute("BEGIN IMMEDIATE")
                yield db
        except sqlite3.Error as error:
            raise ry.InputError(f"{self._path.name}: {_cause_of(error)}") from None

    def admit(self, kind: Literal["code", "key"], given: str, address: str) -> None:
        """Check the class's code or the teacher's key. The key is too long to guess, so it never has to wait."""
        wanted = self.code if kind == "code" else self.key
        right = secrets.compare_digest(given.strip().upper().encode(errors="replace"), wanted.encode())
        if kind == "code":
            self._count_try(address, right)
        if not right:
            raise ry.InputError(f"That is not the {kind}.")

    def _count_try(self, address: str, right: bool) -> None:
        """After too many wrong codes, even the right one must wait."""
        now = time.time()
        with self._open() as db:
            db.execute("DELETE FROM wrong WHERE at < ?", (now - WRONG_SECONDS,))
            (tries,) = db.execute("SELECT count(*) FROM wrong WHERE address = ?", (address,)).fetchone()
            if tries >= MOST_WRONG:
                raise ry.InputError("Too many wrong tries. Wait a minute.")
            if not right:
                db.execute("INSERT INTO wrong VALUES ('code', ?, ?)", (address, now))

    def join(self, code: str, name: str, address: str) -> str:
        """Returns the token that stands for the new player."""
        self.admit("code", code, address)
        name = " ".join("".join(c for c in name if c.isprintable() or c.isspace()).split())
        if not 0 < len(name) <= LONGEST_NAME:
            raise ry.InputError(f"Give a name of 1 to {LONGEST_NAME} characters.")
        token, folded = secrets.token_urlsafe(16), unicodedata.normalize("NFKC", name).casefold()
        with self._open() as db:
            if db.execute("SELECT count(*) FROM players").fetchone()[0] >= MOST_PLAYERS:
                raise ry.InputError(f"The class is full: it takes {MOST_PLAYERS} players.")
            if db.execute("SELECT 1 FROM players WHERE folded = ?", (folded,)).fetchone():
                raise ry.InputError("That name has joined already. If it was you, go back to that page.")
            db.execute("INSERT INTO players VALUES (?, ?, ?, '[]', 0, 0, 0)", (token, name, folded))
        return token

    def player(self, token: str) -> Player | None:
        with self._open() as db:
            row = db.execute("SELECT name, moves FROM players WHERE token = ?", (token,)).fetchone()
        return Player(row[0], Game(self.level, self.seed, json.loads(row[1]))) if row else None

    def play(self, token: str, turn: int, move: Sequence[Any]) -> None:
        """Sell round `turn`, counted from 0. If that has been sold, as from a second tab, nothing happens."""
        if not (player := self.player(token)) or len((game := player.game).moves) != turn:
            return
        game.play(move)
        with self._open() as db:
            db.execute(
                "UPDATE players SET moves = ?, rounds = ?, revenue = ?, done = ? WHERE token = ? AND rounds = ?",
                (json.dumps(game.moves), turn + 1, game.sale.state.revenue, game.sale.done, token, turn),
            )

    def results(self) -> pd.DataFrame:
        """Those who have finished, from the best down, and then the others, with no rank."""
        with self._open() as db:
            query = "SELECT name, revenue, rounds, done, moves FROM players ORDER BY done DESC, revenue DESC, rowid"
            table = pd.read_sql_query(query, db)
        finished = table["revenue"].astype(float).round(2).where(table.pop("done") == 1)
        table.insert(0, "rank", finished.rank(method="min", ascending=False).astype("Int64"))
        return table


def _cause_of(error: sqlite3.Error) -> str:
    name = getattr(error, "sqlite_errorname", "")
    if name.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
        return "the file is locked by another program. Close it there, and try again."
    if name == "SQLITE_NOTADB":
        return NOT_OURS
    return f"the class's file cannot be used ({error})."


def _create(path: Path, level: int) -> None:
    """The file appears whole or not at all, and only its owner can read the key in it."""
    code, key = ("".join(secrets.choice(LETTERS) for _ in range(length)) for length in (6, 16))
    with closing(sqlite3.connect(":memory:")) as db:
        db.executescript(f"PRAGMA application_id = {OURS}; PRAGMA user_version = {FORMAT}; {TABLES}")
        db.execute(
            "INSERT INTO class VALUES (?, ?, ?, ?)",
            (level, FIRST_SEED + secrets.randbelow(FIRST_SEED), code, key),
        )
        db.commit()
        data = db.serialize()
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}")
    with os.fdopen(
        os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0), 0o600), "wb"
    ) as file:
        file.write(data)
    partial.replace(path)
