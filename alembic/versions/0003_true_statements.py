"""Give the packing of blocks one home, and withdraw the claims that had no proof."""

from pathlib import Path

from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    frozen = Path(__file__).with_suffix(".sql").read_text(encoding="utf-8")
    op.get_bind().exec_driver_sql(frozen, execution_options={"no_parameters": True})
