"""Keep every doubt about the inputs, and tell what is unknown from what is broken."""

from pathlib import Path

from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    frozen = Path(__file__).with_suffix(".sql").read_text(encoding="utf-8")
    op.get_bind().exec_driver_sql(frozen, execution_options={"no_parameters": True})
