"""The first book. A released migration never changes."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "accounts",
        sa.Column("party", sa.Text, primary_key=True),
        sa.Column("number", sa.BigInteger, nullable=False),
        sa.Column("signed", sa.Text, nullable=False),
    )
    op.create_table(
        "applications",
        sa.Column("signing_key", sa.Text, primary_key=True),
        sa.Column("number", sa.BigInteger, nullable=False, index=True),
        sa.Column("fingerprint", sa.Text, nullable=False, index=True),
        sa.Column("standing", sa.Text, nullable=False, index=True),
        sa.Column("encoded", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "cancellations",
        sa.Column("edge", sa.Text, primary_key=True),
        sa.Column("party", sa.Text, nullable=False),
        sa.Column("consent", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "caps",
        sa.Column("party", sa.Text, primary_key=True),
        sa.Column("currency", sa.Text, primary_key=True),
        sa.Column("limit_minor", sa.BigInteger, nullable=False),
        sa.Column("signed", sa.Text, nullable=False),
    )
    op.create_table(
        "edges",
        sa.Column("edge", sa.Text, primary_key=True),
        sa.Column("number", sa.BigInteger, nullable=False, index=True),
        sa.Column("position", sa.BigInteger, nullable=False),
        sa.Column("debtor", sa.Text, nullable=False, index=True),
        sa.Column("creditor", sa.Text, nullable=False, index=True),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("currency", sa.Text, nullable=False),
        sa.Column("type", sa.Text, nullable=False),
        sa.Column("venue", sa.Text, nullable=False),
        sa.Column("link", sa.Text, nullable=False),
        sa.Column("memo", sa.Text, nullable=False),
        sa.Column("amount_minor", sa.BigInteger, nullable=False),
        sa.Column("issue_date", sa.Date),
        sa.Column("due_date", sa.Date),
        sa.Column("whole", sa.Boolean, nullable=False),
        sa.Column("reversed", sa.Boolean, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("outstanding_minor", sa.BigInteger, nullable=False),
        sa.Column("cleared_minor", sa.BigInteger, nullable=False),
        sa.Column("paid_minor", sa.BigInteger, nullable=False),
    )
    op.create_table(
        "head",
        sa.Column("network", sa.Text, primary_key=True),
        sa.Column("position", sa.BigInteger, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
    )
    op.create_table(
        "intents",
        sa.Column("author", sa.Text, primary_key=True),
        sa.Column("intent", sa.Text, primary_key=True),
        sa.Column("content", sa.Text, nullable=False),
        sa.Column("subject", sa.Text, nullable=False),
    )
    op.create_table(
        "legs",
        sa.Column("proposal", sa.Text, primary_key=True),
        sa.Column("place", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("debtor", sa.Text, nullable=False, index=True),
        sa.Column("creditor", sa.Text, nullable=False, index=True),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("currency", sa.Text, nullable=False),
        sa.Column("type", sa.Text, nullable=False),
        sa.Column("venue", sa.Text, nullable=False),
        sa.Column("link", sa.Text, nullable=False),
        sa.Column("memo", sa.Text, nullable=False),
        sa.Column("amount_minor", sa.BigInteger, nullable=False),
        sa.Column("issue_date", sa.Date),
        sa.Column("due_date", sa.Date),
        sa.Column("whole", sa.Boolean, nullable=False),
        sa.Column("reversed", sa.Boolean, nullable=False),
        sa.Column("debtor_signed", sa.Boolean, nullable=False),
        sa.Column("creditor_signed", sa.Boolean, nullable=False),
        sa.Column("linked", sa.Boolean, nullable=False),
        sa.Column("invoice", sa.Text, index=True),
    )
    op.create_table(
        "moves",
        sa.Column("edge", sa.Text, primary_key=True),
        sa.Column("position", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("round", sa.Integer),
        sa.Column("amount_minor", sa.BigInteger, nullable=False),
        sa.Column("outstanding_minor", sa.BigInteger, nullable=False),
    )
    op.create_table(
        "preview_flows",
        sa.Column("edge", sa.Text, primary_key=True),
        sa.Column("amount_minor", sa.BigInteger, nullable=False),
    )
    op.create_table(
        "previews",
        sa.Column("round", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("position", sa.BigInteger, nullable=False),
        sa.Column("made_s", sa.BigInteger, nullable=False),
    )
    op.create_table(
        "proposals",
        sa.Column("proposal", sa.Text, primary_key=True),
        sa.Column("number", sa.BigInteger, nullable=False),
        sa.Column("author", sa.Text, nullable=False, index=True),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("deadline", sa.BigInteger, nullable=False),
        sa.Column("encoded", sa.LargeBinary),
        sa.Column("ended_by", sa.Text),
        sa.Column("reason", sa.Text),
    )
    op.create_table(
        "rounds",
        sa.Column("round", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("position", sa.BigInteger, nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("opened_s", sa.BigInteger, nullable=False),
        sa.Column("ended_s", sa.BigInteger),
        sa.Column("state", sa.Text),
        sa.Column("outcomes", sa.Text),
        sa.Column("failure", sa.Text),
    )
    op.create_table(
        "withdrawals",
        sa.Column("edge", sa.Text, primary_key=True),
        sa.Column("party", sa.Text, primary_key=True),
        sa.Column("rounds", sa.Text, nullable=False),
        sa.Column("taken_by", sa.Integer),
        sa.Column("signed", sa.Text, nullable=False),
    )
