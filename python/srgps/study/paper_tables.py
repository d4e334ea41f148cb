"""The recomputed paper as text: the comparison, the left-null-space analysis, and the curves' numbers."""

import numpy as np

from srgps.study.assumptions import Study
from srgps.study.paper import PANELS, Results, comparisons
from srgps.study.widelane import ambiguity_covariance, left_null_space


def comparison_text(results: Results) -> str:
    """A Markdown table that also reads well on a terminal."""
    rows = [("Quantity", "Paper", "Ours"), *comparisons(results)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    cells = [[text.ljust(width) for text, width in zip(row, widths, strict=True)] for row in rows]
    cells.insert(1, ["-" * width for width in widths])
    return "".join(f"| {' | '.join(row)} |\n" for row in cells)


def null_space_text() -> str:
    """The steps from eq. 5 to eq. 10."""
    study = Study()
    covariance = ambiguity_covariance(study)
    values, vectors = np.linalg.eigh(covariance)
    widelane = np.array([1, -1])
    steps = {
        "L, which takes range and ionosphere from carriers and codes (eq. 7)": left_null_space(),
        "P, the covariance of the L1 and L2 ambiguities, in cycles squared (eq. 8)": covariance,
        "D, its eigenvalues (eq. 10)": np.diag(values),
        "V, its eigenvectors, as columns (eq. 10)": vectors * -np.sign(vectors[1]),
        "Sigmas of L1, L2 and the widelane L1 - L2, in cycles": np.sqrt(
            [*np.diag(covariance), widelane @ covariance @ widelane]
        ),
    }
    head = f"One epoch, with code {study.sigma_code_m} m and carrier {study.sigma_phase_m} m.\n"
    return head + "".join(
        f"\n{title}:\n{np.array2string(matrix, precision=5, suppress_small=True)}\n"
        for title, matrix in steps.items()
    )


def curves_csv(results: Results) -> str:
    """Every point of Figs. 3 to 6."""
    lines = ["figure,architecture,latitude_deg,longitude_deg,psi,sigma_phase_m,sigma_code_m,availability"]
    for figure, panels in PANELS.items():
        for study in panels:
            panel = (
                f"{figure},{study.architecture},{study.latitude_deg:g},{study.longitude_deg:g},{study.psi:g}"
            )
            for (row, column), availability in np.ndenumerate(results.curves[study]):
                lines.append(
                    f"{panel},{results.grid.phases_m[row]},{results.grid.codes_m[column]},{availability:.6f}"
                )
    return "\n".join(lines) + "\n"
