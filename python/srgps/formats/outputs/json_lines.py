"""JSON Lines: one object for every paired epoch, with the columns of the CSV."""

import json
from typing import Any

import numpy as np

from srgps.formats.outputs.columns import printed_columns
from srgps.formats.outputs.sink import TextSink

compact_json = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode


def json_objects(solutions: np.ndarray) -> list[dict[str, Any]]:
    """`SOLUTION` records as plain objects. A number that the CSV leaves empty is None."""
    table = printed_columns(solutions)
    table["p_incorrect_fix"] = np.array([float(f"{risk:.2e}") for risk in table["p_incorrect_fix"].tolist()])
    return [dict(zip(table, row, strict=True)) for row in zip(*map(_plain, table.values()), strict=True)]


def _plain(column: np.ndarray) -> list[Any]:
    values = column.astype(object)
    if column.dtype.kind == "f":
        values[~np.isfinite(column)] = None
    return values.tolist()


class JsonLinesSink(TextSink):
    """Writes `json_objects`, one on each line."""

    def _text(self, solutions: np.ndarray) -> str:
        return "".join(compact_json(row) + "\n" for row in json_objects(solutions))
