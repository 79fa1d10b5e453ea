"""A result whose fields are the columns of a table."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Table:
    def to_pandas(self) -> pd.DataFrame:
        import pandas as pd  # Slow to import, and only a user's own code needs it.

        return pd.DataFrame(asdict(self))
