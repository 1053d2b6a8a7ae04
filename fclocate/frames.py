"""Data frames as JSON."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


def records(frame: "pd.DataFrame") -> list[Any]:
    """A dict for each row, with None for what is missing."""
    return frame.astype(object).where(frame.notna(), None).to_dict("records")
