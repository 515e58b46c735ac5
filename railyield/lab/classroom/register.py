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
MOST_WRONG, WRONG_SECONDS = 10, 60  # wrong codes from one address, in so long
LETTERS = "ABCDEFGHJKMNPQRSTUVWXYZ23456789"  # none that look alike
OURS, FORMAT = 0x52594C44, 1  # SQLite's application_id and user_version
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
        try:
            with self._open() as db:
                marks = [
                    db.execute(f"PRAGMA {name}").fetchone()[0] for name in ("application_id", "user_version")
                ]
                row = db.execute("SELECT * FROM class").fetchone() if marks == [OURS, FORMAT] else None
        except sqlite3.Error:
            row = None
        if row is None:
            raise ry.InputError(f"{path}: this is not a class's file. Name another with --file.")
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
        with closing(sqlite3.connect(f"{self._path.resolve().as_uri()}?mode=rw", 30, uri=True)) as db, db:
            db.execute("BEGIN IMMEDIATE")
            yield db

    def admit(self, kind: Literal["code", "key"], given: str, address: str) -> None:
        """Check the class's code or the teacher's key. After too many wrong ones, even the right one must wait."""
        wanted, now = self.code if kind == "code" else self.key, time.time()
        with self._open() as db:
            db.execute("DELETE FROM wrong WHERE at < ?", (now - WRONG_SECONDS,))
            (tries,) = db.execute(
                "SELECT count(*) FROM wrong WHERE kind = ? AND address = ?", (kind, address)
            ).fetchone()
            if tries < MOST_WRONG:
                if secrets.compare_digest(given.strip().upper().encode(errors="replace"), wanted.encode()):
                    return
                db.execute("INSERT INTO wrong VALUES (?, ?, ?)", (kind, address, now))
        raise ry.InputError(
            f"That is not the {kind}." if tries < MOST_WRONG else "Too many wrong tries. Wait a minute."
        )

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


def _create(path: Path, level: int) -> None:
    """The file appears whole or not at all, and only its owner can read the key in it."""
    code, key = ("".join(secrets.choice(LETTERS) for _ in range(length)) for length in (6, 16))
    with closing(sqlite3.connect(":memory:")) as db:
        db.executescript(f"PRAGMA application_id = {OURS}; PRAGMA user_version = {FORMAT}; {TABLES}")
        db.execute("INSERT INTO class VALUES (?, ?, ?, ?)", (level, secrets.randbelow(10**9), code, key))
        db.commit()
        data = db.serialize()
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}")
    with os.fdopen(
        os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0), 0o600), "wb"
    ) as file:
        file.write(data)
    partial.replace(path)
