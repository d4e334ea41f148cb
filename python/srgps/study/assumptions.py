"""What a covariance analysis assumes. The defaults are those of Heo and Pervan."""

import math
from dataclasses import dataclass

from srgps.error_model import ErrorModel, paper_model
from srgps.errors import InputError, suggestion
from srgps.ranges import check_ranges, ranged
from srgps.settings import ARCHITECTURES, SEQUENTIAL, Settings

PAPER_ARCHITECTURES = ARCHITECTURES[:SEQUENTIAL]
REQUIRED_AVAILABILITY = 0.997


@dataclass(frozen=True, kw_only=True)
class Study:
    """One site and one quality of receiver. Sigmas are of single differences, as in the paper."""

    latitude_deg: float = ranged(22.0, -90, 90)
    longitude_deg: float = ranged(-128.0, -180, 360)
    architecture: str = "l1l2"
    sigma_code_m: float = ranged(0.3, 0.002, 100)
    sigma_phase_m: float = ranged(0.01, 1e-4, 1)
    #: The longest filtering time, over the errors' correlation time (eq. 18).
    psi: float = ranged(30.0, 0, 1e6)
    tau_s: float = ranged(60.0, 0.001, 86_400)
    mask_deg: float = ranged(7.5, 0, 89)
    val_m: float = ranged(Settings.val_m, 0.001, math.inf)
    integrity_risk: float = Settings.integrity_risk
    fix_risk: float = Settings.fix_risk
    #: The chance that a given satellite is faulty. The paper allows for none.
    fault_prior: float = 0.0

    def __post_init__(self) -> None:
        check_ranges(self)
        _ = self.settings  # For its checks.
        if self.architecture not in PAPER_ARCHITECTURES:
            hint = suggestion(str(self.architecture), PAPER_ARCHITECTURES)
            raise InputError(f"architecture {self.architecture!r} is not one of the paper's. {hint}")

    @property
    def error_model(self) -> ErrorModel:
        """The same errors, as the stages describe them."""
        return paper_model(self.sigma_code_m, self.sigma_phase_m, self.tau_s)

    @property
    def settings(self) -> Settings:
        """The same probabilities, as the stages take them."""
        return Settings(
            integrity_risk=self.integrity_risk, fix_risk=self.fix_risk, fault_prior=self.fault_prior
        )

    @property
    def site(self) -> str:
        """The place, as in `22 N 128 W`."""
        east_deg = (self.longitude_deg + 180) % 360 - 180
        north, east = "S" if self.latitude_deg < 0 else "N", "W" if east_deg < 0 else "E"
        return f"{abs(self.latitude_deg):g} {north} {abs(east_deg):g} {east}"

    @property
    def receiver(self) -> str:
        """The main assumptions, in a line."""
        faults = f", fault prior {self.fault_prior:g}" if self.fault_prior else ""
        return (
            f"Architecture {self.architecture}, code {self.sigma_code_m:g} m, "
            f"carrier {self.sigma_phase_m:g} m, psi {self.psi:g}, mask {self.mask_deg:g} degrees, "
            f"VAL {self.val_m:g} m{faults}."
        )
