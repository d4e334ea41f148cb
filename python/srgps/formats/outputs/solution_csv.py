"""The solution CSV: a header line, then one row for every paired epoch."""

import numpy as np

from srgps.formats.outputs.columns import FORMATS, printed_columns
from srgps.formats.outputs.sink import TextSink

_ROW = ",".join(FORMATS.values()) + "\n"


class CsvSink(TextSink):
    """Writes every column."""

    header = ",".join(FORMATS) + "\n"

    def _text(self, solutions: np.ndarray) -> str:
        table = printed_columns(solutions)
        rows = zip(*(table[name].tolist() for name in FORMATS), strict=True)
        return "".join(map(_ROW.__mod__, rows)).replace(",nan", ",")
