"""RTKLIB's solution format, with latitude, longitude and height (RTKLIB 2.4.2 manual, appendix B.1)."""

import numpy as np

from srgps import __version__
from srgps.formats.outputs.absolute import AbsoluteSink, Grade, grades
from srgps.formats.outputs.columns import FORMAT_VERSION, GEODETIC, printed_columns, round_up

_QUALITY = {Grade.FIXED: 1, Grade.FLOAT: 2, Grade.COARSE: 4}
_ROW = "%s %14.9f %14.9f %10.4f %3d %3d" + " %8.4f" * 6 + " %6.2f    0.0\n"


class PosSink(AbsoluteSink):
    """Writes the epochs that have a protection level. Like RTKLIB, it leaves out those with no solution."""

    header = (
        f"% program   : gr-srgps {__version__}, format {FORMAT_VERSION}\n"
        "% note      : research software; epochs with no protection level are left out\n"
        "% note      : Q rates the baseline; sigmas include the base's position unless that was given\n"
        "%\n"
        "% (lat/lon/height=WGS84/ellipsoidal,Q=1:fix,2:float,3:sbas,4:dgps,5:single,6:ppp,"
        "ns=# of satellites)\n"
        "%  GPST                  latitude(deg) longitude(deg)  height(m)   Q  ns   sdn(m)   sde(m)   sdu(m)"
        "  sdne(m)  sdeu(m)  sdun(m) age(s)  ratio\n"
    )

    def _text(self, solutions: np.ndarray) -> str:
        solutions = solutions[grades(solutions) != Grade.INVALID]
        table = printed_columns(solutions)
        terms_m2 = self._covariance_enu_m2(solutions)[:, [1, 0, 2, 1, 0, 2], [1, 0, 2, 0, 2, 1]]
        roots_m = np.sign(terms_m2) * np.sqrt(abs(terms_m2))
        rows = zip(
            (time.replace("-", "/").replace("T", " ") for time in table["time_gps"].tolist()),
            *(table[name].tolist() for name in GEODETIC),
            map(_QUALITY.get, grades(solutions).tolist()),
            table["n_satellites"].tolist(),
            *round_up(roots_m[:, :3], 4).T.tolist(),
            *(roots_m[:, 3:].round(4) + 0.0).T.tolist(),
            (np.nan_to_num(table["base_age_s"]).round(2) + 0.0).tolist(),
            strict=True,
        )
        return "".join(map(_ROW.__mod__, rows))
