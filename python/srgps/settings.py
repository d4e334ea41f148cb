"""The one settings object that the command line, TOML files, GRC and Python callers all fill."""

import math
from dataclasses import dataclass

from srgps.error_model import PRESETS, ErrorModel
from srgps.errors import InputError, suggestion
from srgps.gnss.signals import SYSTEMS
from srgps.ranges import check_ranges, ranged
from srgps.survey_settings import SurveySettings

ARCHITECTURES = ("widelane", "widelane-redundancy", "l1l2", "sequential")
WIDELANE, L1L2, SEQUENTIAL = map(ARCHITECTURES.index, ("widelane", "l1l2", "sequential"))
ENGINES = ("gnuradio", "python")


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

    def __post_init__(self) -> None:
        super().__post_init__()
        check_ranges(self)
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
