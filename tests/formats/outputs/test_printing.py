"""Columns as text, against Python's own `%`."""

import numpy as np
import pytest

from srgps.formats.outputs.printing import lines_of


@pytest.mark.parametrize("largest", [1e-6, 1.0, 1e7, 1e20, np.inf])
def test_the_lines_are_those_of_percent_formatting(largest):
    rng = np.random.default_rng(1)
    values = np.r_[
        0, 9.99996, -0.00004, largest, np.nan, rng.normal(size=300) * 10.0 ** rng.integers(-6, 5, 300)
    ]
    table = [
        ("%s", rng.choice(np.array(["", "fixed", "short redundancy"], object), len(values))),
        ("%d", rng.integers(-1000, 1000, len(values))),
        ("%d", values > 0),
        ("%.2e", values),
        ("%.4f", np.full(len(values), np.nan)),
        *((f"%.{places}f", np.round(values, places) + 0.0) for places in (3, 4, 9)),
    ]
    forms, columns = zip(*table, strict=True)
    expected = "".join(",".join(forms) % row + "\n" for row in zip(*columns, strict=True))
    assert lines_of(columns, forms) == expected.replace(",nan", ",")
    assert lines_of([column[:0] for column in columns], forms) == ""
