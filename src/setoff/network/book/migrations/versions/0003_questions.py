"""Corrections, debtors' word that they have paid, and when creditors last reconciled."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    for table, column in (("proposals", "signed"), ("proposals", "replaces"), ("cancellations", "signed")):
        op.add_column(table, sa.Column(column, sa.Text))
    op.create_index("ix_proposals_replaces", "proposals", ["replaces"])
    op.create_table(
        "said_paid",
        sa.Column("edge", sa.Text, primary_key=True),
        sa.Column("until_minor", sa.BigInteger, nullable=False),
        sa.Column("signed", sa.Text, nullable=False),
        sa.Column("denial", sa.Text),
    )
    op.create_table(
        "reconciled",
        sa.Column("edge", sa.Text, primary_key=True),
        sa.Column("height", sa.BigInteger, nullable=False),
        sa.Column("signed", sa.Text, nullable=False),
    )
