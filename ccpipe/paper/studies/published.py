"""The paper's figures beside ours."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd


def compare(
    published: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]
) -> Iterator[dict[str, Any]]:
    """A row for each published figure that these tables, of text cells, have a value for."""
    for entry in published["figures"]:
        for row in entry["rows"] if entry["table"] in tables else ():
            table = tables[entry["table"]]
            for column, value in row.get("where", {}).items():
                table = table[table[column] == str(value)] if column in table else table[:0]
            if len(table):
                cells = table[row["column"]]
                numbers = pd.to_numeric(cells, errors="coerce")
                yield {
                    "quantity": row["quantity"],
                    "published": row["published"],
                    "ours": numbers.median() if numbers.notna().any() else cells.iloc[0],
                    "reason": published["reasons"].get(row.get("reason"), ""),
                }


def as_markdown(rows: Sequence[Mapping[str, Any]]) -> str:
    """Each reason is given once, as a numbered note."""
    notes = [reason for reason in dict.fromkeys(row["reason"] for row in rows) if reason]
    lines = ["| Quantity | Published | Ours | Note |", "|---|---|---|---|"]
    for row in rows:
        note = notes.index(row["reason"]) + 1 if row["reason"] else ""
        lines.append(
            f"| {row['quantity']} | {_cell(row['published'])} | {_cell(row['ours'])} | {note} |"
        )
    return "\n".join([*lines, "", *(f"{n}. {note}" for n, note in enumerate(notes, 1)), ""])


def _cell(value: str | float) -> str:
    if isinstance(value, str):
        return value
    if value == float("inf"):
        return "diverges"
    return f"{value:.1e}".replace("e-0", "e-") if abs(value) < 0.01 else f"{value:.3g}"
