"""Edges keep their openings, so that a server starts without reading the record.

Only the record has those. So the tables of edges are made anew, and the server fills them once.
"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("head", sa.Column("filled", sa.BigInteger, nullable=False, server_default="0"))
    live = sa.text("encoded IS NOT NULL")
    op.create_index(
        "ix_proposals_live", "proposals", ["state", "deadline"], sqlite_where=live, postgresql_where=live
    )
    op.drop_table("edges")
    op.drop_table("moves")
    texts = ("debtor", "creditor", "kind", "id", "currency", "type", "venue", "link", "memo", "status")
    numbers = ("position", "amount_minor", "outstanding_minor", "cleared_minor", "paid_minor", "changed")
    op.create_table(
        "edges",
        sa.Column("edge", sa.Text, primary_key=True),
        sa.Column("number", sa.BigInteger, nullable=False, index=True),
        *(sa.Column(name, sa.Text, nullable=False) for name in texts),
        *(sa.Column(name, sa.BigInteger, nullable=False) for name in numbers),
        *(sa.Column(name, sa.Date) for name in ("issue_date", "due_date")),
        *(sa.Column(name, sa.Boolean, nullable=False) for name in ("whole", "reversed")),
        sa.Column("live", sa.BigInteger, index=True),
        sa.Column("invoice", sa.Text, index=True),
        sa.Column("opened", sa.LargeBinary, nullable=False),
    )
    for side in ("debtor", "creditor"):
        op.create_index(f"ix_edges_{side}_changed", "edges", [side, "changed"])
    op.create_table(
        "moves",
        sa.Column("edge", sa.Text, primary_key=True),
        sa.Column("position", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("round", sa.Integer),
        *(sa.Column(name, sa.BigInteger, nullable=False) for name in ("amount_minor", "outstanding_minor")),
        sa.Column("source", sa.BigInteger, nullable=False),
        sa.Column("before", sa.LargeBinary, nullable=False),
    )
    op.create_index("ix_moves_position", "moves", ["position"])
    op.create_table(
        "standings",
        sa.Column("position", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("party", sa.Text, nullable=False),
        sa.Column("suspended", sa.Boolean, nullable=False),
    )
    op.create_table("currencies", sa.Column("currency", sa.Text, primary_key=True))
