"""What `inspect` says of radio samples, and what `receive` warns of before it tracks them."""

import io
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from srgps.files.atomic import AtomicFile, StrPath
from srgps.gnss.signals import satellite_name
from srgps.sdr.bands import Channel
from srgps.sdr.continuity import Drop, find_drops
from srgps.sdr.levels import Levels, measure_levels
from srgps.sdr.search import FLOOR_DBHZ
from srgps.sdr.signals import SETTLING_S
from srgps.sdr.survey import FAR_HZ, LOOK_S, Band, survey
from srgps.simulation.codes import e1_codes

JSON_VERSION = 1
NOTHING_FOUND = (
    f"Check the sample rate, the sample type and the IF. On L1 the carrier must be within {FAR_HZ / 1000:g} "
    "kHz of the IF. The antenna needs power and an open sky."
)
_SPECTRUM_LINES, _HISTOGRAM_BARS = 1024, 256


class Findings(NamedTuple):
    """All that is known of one channel."""

    band: Band
    levels: Levels
    drops: list[Drop]

    @property
    def title(self) -> str:
        """The band and its file."""
        return (f"L{self.band.number} in " if self.band.number else "") + self.band.samples.name

    def corrections(self) -> list[str]:
        """The faults that `receive` undoes, as clauses."""
        band, levels, found = self.band, self.levels, []
        if band.inverted:
            found.append("the spectrum is inverted")
        if levels.has_dc:
            found.append(f"there is a DC offset of {abs(levels.dc) / (levels.sigma or 1):.2f} sigma")
        if band.tuning_hz:
            found.append(
                f"the carriers lie {band.tuning_hz:+.0f} Hz from where the IF and the codes put them"
            )
        return found

    def faults(self) -> list[str]:
        """Those that it cannot undo, as sentences."""
        found = []
        if not self.levels.sigma:
            found.append("All samples are equal. Check that the radio was running.")
        if self.levels.clipped:
            share = 100 * self.levels.outer_share
            found.append(f"The samples are clipped: {share:.0f} % are at the limit. Lower the radio's gain.")
        for drop in self.drops:
            found.append(
                f"Samples were dropped between {drop.after_s:.2f} and {drop.before_s:.2f} s: {drop.samples}, "
                f"or that plus a multiple of {drop.period_samples}."
            )
        if any(drop.after_s > SETTLING_S for drop in self.drops):
            found[-1] += " Every carrier breaks there. Record at a lower rate, or to a faster disk."
        return found


def examine(channels: Sequence[Channel], program: str) -> list[Findings]:
    """Search each channel, and check it. A look that samples were dropped in is taken again elsewhere."""
    bands = survey(channels, program)
    drops = [find_drops(band) for band in bands]
    duration_s = min(band.samples.duration_s for band in bands)

    def unbroken(start_s: float) -> bool:
        return not any(d.after_s < start_s + LOOK_S and start_s < d.before_s for each in drops for d in each)

    if not unbroken(min(SETTLING_S, duration_s - LOOK_S)):
        starts_s = np.linspace(0, duration_s - LOOK_S, 50).tolist() if duration_s > LOOK_S else []
        if (start_s := next(filter(unbroken, starts_s), None)) is not None:
            bands = survey(channels, program, start_s)
    return [
        Findings(band, measure_levels(band.samples), each) for band, each in zip(bands, drops, strict=True)
    ]


def as_text(findings: Sequence[Findings], program: str) -> str:
    """A paragraph and a table for each channel."""
    sections = []
    for each in findings:
        band, samples, levels = each.band, each.band.samples, each.levels
        sense = {True: "inverted", False: "upright", None: "could not be told"}[band.inverted]
        lines = [
            each.title,
            f"  Samples    {samples.duration_s:.4g} s at {samples.rate_hz / 1e6:.7g} MHz, "
            f"{'complex' if samples.is_complex else 'real'}, IF {samples.if_hz / 1e3:.7g} kHz",
            f"  Levels     {levels.steps} values, sigma {levels.sigma:.3g}, "
            f"{100 * levels.outer_share:.1f} % at the limits",
            f"  Spectrum   {sense}",
            *(
                f"  Note       {text[0].upper()}{text[1:]}. `receive` corrects that."
                for text in each.corrections()
            ),
            *(f"  Fault      {text}" for text in each.faults()),
        ]
        if band.number == 1 and e1_codes(program) is None:
            lines.append(
                "  Note       Galileo E1 was not sought: its codes come from GNSS-SDR. Install that."
            )
        if band.number == 2 and samples.duration_s < LOOK_S / 2:
            lines.append("  Signals    L2C was not sought: it needs 0.04 s of samples.")
        elif not band.sightings:
            lines.append(f"  Signals    none above {FLOOR_DBHZ:g} dB-Hz. {NOTHING_FOUND}")
        else:
            lines += ["", "  Satellite  Signal  Doppler, Hz  C/N0, dB-Hz"]
        lines += [
            f"  {satellite_name(s.satellite):<11}{s.signal.title:<8}{s.doppler_hz:>+11.0f}{s.cn0_dbhz:>13.1f}"
            for s in band.sightings
        ]
        sections.append("\n".join("".join(c if c.isprintable() else "?" for c in line) for line in lines))
    return "\n\n".join(sections)


def as_json(findings: Sequence[Findings]) -> dict[str, Any]:
    """The same for programs. A signal's `channel` is its place in `channels`."""
    signals = [
        {
            "satellite": satellite_name(sighting.satellite),
            "band": each.band.number,
            "doppler_hz": round(sighting.doppler_hz, 1),
            "cn0_dbhz": round(sighting.cn0_dbhz, 1),
            "signal": sighting.signal.title,
            "channel": index,
        }
        for index, each in enumerate(findings)
        for sighting in each.band.sightings
    ]
    channels = [
        {
            "name": band.samples.name,
            "band": band.number,
            "sample_rate_hz": band.samples.rate_hz,
            "if_hz": band.samples.if_hz,
            "duration_s": band.samples.duration_s,
            "inverted": band.inverted,
            "clipped": levels.clipped,
            "dc_offset": levels.has_dc,
            "tuning_error_hz": round(band.tuning_hz),
            "dropped": [drop._asdict() for drop in drops],
        }
        for band, levels, drops in findings
    ]
    return {"format_version": JSON_VERSION, "signals": signals, "channels": channels}


def draw(findings: Sequence[Findings], path: StrPath, kind: str) -> None:
    """Each channel's spectrum, as the file has it, and the histogram of its numbers."""
    from matplotlib.figure import Figure
    from scipy.signal import welch

    figure = Figure((11, 3.2 * len(findings)), layout="constrained")
    rows = figure.subplots(len(findings), 2, squeeze=False, width_ratios=(2, 1))
    for each, (left, right) in zip(findings, rows, strict=True):
        samples, pieces = each.band.samples, each.levels.pieces
        hz, power = welch(
            pieces @ (1, 1j) if samples.is_complex else pieces[..., 0],
            samples.rate_hz,
            nperseg=_SPECTRUM_LINES,
            detrend=False,
            return_onesided=not samples.is_complex,
        )
        power_db = 10 * np.log10(power.mean(axis=0) + 1e-30)
        left.plot(np.sort(hz) / 1e6, power_db[hz.argsort()] - np.median(power_db), linewidth=0.8)
        carrier_hz = (samples.if_hz + samples.rate_hz / 2) % samples.rate_hz - samples.rate_hz / 2
        carrier_hz = carrier_hz if samples.is_complex else abs(carrier_hz)
        left.axvline(carrier_hz / 1e6, color="grey", linestyle=":", label="Carrier")
        left.set(xlabel="Frequency, MHz", ylabel="Power over the median, dB")
        left.set_title(each.title.replace(str(samples.path), samples.path.name), loc="left", parse_math=False)
        left.legend()
        low, high = float(pieces.min()), float(pieces.max())
        bars = min(each.levels.steps, _HISTOGRAM_BARS)
        margin = (high - low) / max(bars - 1, 1) / 2 or 0.5
        for part in range(pieces.shape[2]):
            shares, edges = np.histogram(pieces[..., part], bars, (low - margin, high + margin))
            right.stairs(100 * shares / shares.sum(), edges, label="IQ"[part])
        right.set(xlabel="Value", ylabel="Share, %")
        right.legend()
    picture = io.BytesIO()
    figure.savefig(picture, format=kind)
    with AtomicFile(path) as file:
        file.write(picture.getvalue())
