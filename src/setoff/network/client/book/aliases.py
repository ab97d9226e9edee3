"""The other names under which a member's own ledger and bank know members."""

import sqlite3

TABLES = "CREATE TABLE aliases (key TEXT PRIMARY KEY, name TEXT NOT NULL, member TEXT NOT NULL) STRICT"


def stored(database: sqlite3.Connection) -> dict[str, str]:
    """Each member's name, by the other name as it was given."""
    return dict(database.execute("SELECT name, member FROM aliases ORDER BY member, name"))


def store(database: sqlite3.Connection, key: str, name: str, member: str) -> None:
    database.execute("INSERT OR REPLACE INTO aliases VALUES (?, ?, ?)", [key, name, member])


def forget(database: sqlite3.Connection, key: str) -> bool:
    return database.execute("DELETE FROM aliases WHERE key = ?", [key]).rowcount > 0
