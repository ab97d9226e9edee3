"""The operator's database, on SQLite or PostgreSQL: a readable copy of the record, and what still waits."""
