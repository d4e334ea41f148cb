"""The one settings object that the command line, TOML files, GRC and Python callers all fill."""

import dataclasses
import math
import re
from dataclasses import dataclass

from srgps.error_model import PRESETS, ErrorModel
from srgps.errors import InputError, suggestion
from srgps.gnss.signals import SYSTEMS
from srgps.ranges import check_ranges, ranged
from srgps.survey_settings import SurveySettings

ARCHITECTURES = ("widelane", "widelane-redundancy", "l1l2", "sequential")
WIDELANE, L1L2, SEQUENTIAL = map(ARCHITECTURES.index, ("widelane", "l1l2", "sequential"))
ENGINES = ("gnuradio", "python")
DEFAULT_FAULT_PRIOR = 1e-5  # As in advanced receiver autonomous integrity monitoring (ARAIM).


@dataclass(frozen=True, kw_only=True)
class Settings(SurveySettings):
    """How to solve. Every stage takes one of these, and all stages of a chain should get the same."""

    architecture: str = "sequential"
    systems: str = SYSTEMS
    mask_deg: float = ranged(10.0, 0, 89)
    val_m: float = ranged(1.1, 0.001, math.inf)
    hal_m: float = ranged(math.inf, 0.001, math.inf)
    integrity_risk: float = ranged(1e-7, 1e-15, 0.5)
    fix_risk: float = ranged(1e-8, 0, 0.5)
    #: The chance, for each test at each epoch, that a monitor trips on data that fits the model.
    false_alarm_rate: float = ranged(1e-5, 0, 0.1)
    #: None means the `sdr` preset when `solve` is given a software receiver's output, else `default`.
    model: ErrorModel | None = None
    forward_only: bool = False
    #: The chance that a given satellite is faulty. None means 1e-5 under `sequential`, and otherwise 0.
    fault_prior: float | None = dataclasses.field(default=None, metadata={"range": (0, 1e-2)})
    #: Satellites that are not used, such as `("G13", "E12")`. Text such as `G13,E12` is taken too.
    exclude: tuple[str, ...] = ()
    #: Signals that are weaker than this are not used.
    cn0_mask_dbhz: float = ranged(0.0, 0, 70)
    #: For how long `sequential` may use one epoch of the base.
    max_base_age_s: float = ranged(60.0, 0, 300)
    #: Both ends stand still, and each row is the estimate from all the rows so far.
    static: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        check_ranges(self)
        object.__setattr__(self, "exclude", _satellite_names(self.exclude))
        if self.architecture not in ARCHITECTURES:
            hint = suggestion(str(self.architecture), ARCHITECTURES)
            raise InputError(f"architecture {self.architecture!r} is unknown. {hint}")
        if not isinstance(self.systems, str) or not self.systems or set(self.systems) - set(SYSTEMS):
            raise InputError(
                f"systems is {self.systems!r}, but must be letters from {SYSTEMS} "
                "(GPS, Galileo, QZSS, BeiDou, GLONASS). SBAS and NavIC are not supported."
            )
        if self.fix_risk >= self.integrity_risk:
            raise InputError(
                f"fix_risk is {self.fix_risk:g}, but must be below integrity_risk ({self.integrity_risk:g}), "
                "of which it is a part."
            )
        if self.model is not None and not isinstance(self.model, ErrorModel):
            raise InputError(f"model is {self.model!r}, but must be an ErrorModel. Use srgps.load_model().")

    @property
    def error_model(self) -> ErrorModel:
        """The model in force."""
        return self.model or PRESETS["default"]

    @property
    def satellite_fault_prior(self) -> float:
        """The `fault_prior` in force."""
        if self.fault_prior is None:
            return DEFAULT_FAULT_PRIOR if self.architecture == "sequential" else 0.0
        return float(self.fault_prior)

    @property
    def uses_widelanes(self) -> bool:
        """Whether any epoch may be solved by one of the paper's architectures."""
        return self.architecture != "sequential" or self.error_model.redundancy_range_m < math.inf


def _satellite_names(given: object) -> tuple[str, ...]:
    """Names as in RINEX, each once, from text or a list of texts."""
    parts = given if isinstance(given, list | tuple | set | frozenset) else [given or ""]
    names = set()
    for word in re.findall(r"[^\s,;]+", " ".join(map(str, parts)).upper()):
        if not re.fullmatch(rf"[{SYSTEMS}](0?[1-9]|[1-9][0-9])", word):
            raise InputError(
                f"exclude has {word[:20]!r}, which is no satellite. Write a letter from {SYSTEMS} and a "
                "number for each, as in G13,E12."
            )
        names.add(f"{word[0]}{int(word[1:]):02d}")
    return tuple(sorted(names))
