"""The solution CSV: a header line, then one row for every paired epoch, or for every event."""

import numpy as np

from srgps.formats.outputs.cells import csv_line
from srgps.formats.outputs.columns import FORMATS, formats_of, printed_columns
from srgps.formats.outputs.printing import lines_of
from srgps.formats.outputs.sink import TextSink


class CsvSink(TextSink):
    """Writes every column."""

    def _header(self, layout: np.dtype) -> str:
        return ",".join(formats_of(layout)) + "\n"

    def _text(self, solutions: np.ndarray) -> str:
        table, formats = printed_columns(solutions), formats_of(solutions.dtype)
        text = lines_of([table[name] for name in FORMATS], [formats[name] for name in FORMATS])
        if "event" in table:
            named = zip(text.splitlines(), table["event"].tolist(), strict=True)
            return "".join(f"{line},{csv_line([name])}" for line, name in named)
        return text
