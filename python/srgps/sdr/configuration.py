"""The GNSS-SDR configuration that tracks a recording's signals."""

from collections.abc import Mapping

from srgps.gnss.time import WEEK_NS, to_datetime
from srgps.sdr.plan import Plan

LOOPBACK = "127.0.0.1"

_DOPPLER_MARGIN_HZ = 500
_SHARP_L2C, _OBSERVATION_DATE = (0, 0, 21), (0, 0, 22)  # The versions that brought these.

_FIXED = """\
; Written by gr-srgps receive, which feeds a pipe for each band with complex baseband samples.
[GNSS-SDR]
GNSS-SDR.telecommand_enabled=false
GNSS-SDR.SUPL_gps_enabled=false

; With a source for each band, one would fall behind the other and give no observables.
SignalSource.implementation=Multichannel_File_Signal_Source
SignalSource.item_type=gr_complex
Observables.implementation=Hybrid_Observables

PVT.implementation=RTKLIB_PVT
PVT.positioning_mode=Single
PVT.trop_model=Saastamoinen
PVT.elevation_mask=5
PVT.output_rate_ms=1000
PVT.display_rate_ms=10000
PVT.output_enabled=false
; Or the time tags step by 80 ms at the first position, and every polarity must be checked again.
PVT.max_clock_offset_ms=1000
PVT.flag_rtcm_server=false
PVT.flag_rtcm_tty_port=false
PVT.flag_nmea_tty_port=false
PVT.enable_monitor=true
PVT.enable_monitor_ephemeris=true

; Every symbol is needed to check a carrier's polarity.
Monitor.enable_monitor=true
Monitor.enable_protobuf=true
Monitor.decimation_factor=1

"""

_ACQUISITION = {"item_type": "gr_complex", "blocking": "true", "pfa": 0.0001}
_TRACKING = {"item_type": "gr_complex", "pull_in_time_s": 2}
_PULL_IN = {"enable_fll_pull_in": "true", "fll_bw_hz": 10, "bit_synchronization_time_limit_s": 6}
_FINER = {
    "bit_transition_flag": "true",
    "make_two_steps": "true",
    "pfa_second_step": 0.0001,
    "second_nbins": 11,
}
_PILOT = {
    "track_pilot": "true",
    "pll_bw_hz": 20,
    "pll_bw_narrow_hz": 20,
    "dll_bw_hz": 1.0,
    "dll_bw_narrow_hz": 1.0,
}
# A sign that changes within the searched period would put the peak up to 750 Hz off.
_WIDE_ACQUISITION = {
    "coherent_integration_time_ms": 1,
    "bit_transition_flag": "true",
    "doppler_step": 125,
    "pfa": 0.001,
}
_WIDE_TRACKING = _PULL_IN | _PILOT | {"early_late_space_chips": 0.5, "early_late_space_narrow_chips": 0.5}

#: For each signal: its three blocks, the settings of the first, and those of the second.
_BLOCKS: dict[str, tuple[str, Mapping[str, object], Mapping[str, object]]] = {
    # A data bit that cuts a 2 ms search in two can put its peak 375 Hz off, where the loop locks falsely.
    "1C": (
        "GPS_L1_CA_PCPS_Acquisition GPS_L1_CA_DLL_PLL_Tracking GPS_L1_CA_Telemetry_Decoder",
        {"coherent_integration_time_ms": 4, "doppler_step": 100, "max_dwells": 4},
        _PULL_IN | {"pll_bw_hz": 30, "dll_bw_hz": 1.0, "early_late_space_chips": 0.25},
    ),
    # Its 20 ms symbols allow a narrow loop only, which pulls in from a few hertz: a finer search follows.
    "2S": (
        "GPS_L2_M_PCPS_Acquisition GPS_L2_M_DLL_PLL_Tracking GPS_L2C_Telemetry_Decoder",
        _FINER | {"coherent_integration_time_ms": 20, "doppler_step": 25, "second_doppler_step": 4},
        {"pll_bw_hz": 8, "dll_bw_hz": 0.5},
    ),
    "L5": (
        "GPS_L5i_PCPS_Acquisition GPS_L5_DLL_PLL_Tracking GPS_L5_Telemetry_Decoder",
        _WIDE_ACQUISITION,
        _WIDE_TRACKING,
    ),
    "1B": (
        "Galileo_E1_PCPS_Ambiguous_Acquisition Galileo_E1_DLL_PLL_VEML_Tracking "
        "Galileo_E1B_Telemetry_Decoder",
        _FINER
        | {"coherent_integration_time_ms": 4, "doppler_step": 125, "second_doppler_step": 15}
        | {"pfa": 0.05, "pfa_second_step": 0.05},
        _PULL_IN
        | _PILOT
        | {"early_late_space_chips": 0.15, "early_late_space_narrow_chips": 0.15}
        | {"very_early_late_space_chips": 0.5, "very_early_late_space_narrow_chips": 0.5},
    ),
    "5X": (
        "Galileo_E5a_Pcps_Acquisition Galileo_E5a_DLL_PLL_Tracking Galileo_E5a_Telemetry_Decoder",
        _WIDE_ACQUISITION,
        _WIDE_TRACKING,
    ),
}


def pipe_name(band: int) -> str:
    """The named pipe, in GNSS-SDR's working folder, through which it is given a band."""
    return f"l{band}.pipe"


def configuration(
    plan: Plan, samples: int, ports: Mapping[str, int], version: tuple[int, ...], week: int | None = None
) -> str:
    """The text of the file. `ports` are those of the `monitor`, `ephemeris` and `pvt` streams.

    No name of a user's file goes into it.
    """
    bands = plan.feed.numbers
    settings: dict[str, object] = {
        "GNSS-SDR.internal_fs_sps": plan.feed.rate_hz,
        "SignalSource.sampling_frequency": plan.feed.rate_hz,
        "SignalSource.samples": samples,
        "SignalSource.total_channels": len(bands),
        "SignalSource.RF_channels": len(bands),
        "Monitor.client_addresses": LOOPBACK,
        "Monitor.udp_port": ports["monitor"],
        "PVT.monitor_client_addresses": LOOPBACK,
        "PVT.monitor_udp_port": ports["pvt"],
        "PVT.monitor_ephemeris_client_addresses": LOOPBACK,
        "PVT.monitor_ephemeris_udp_port": ports["ephemeris"],
        "Channels.in_acquisition": sum(each.size for each in plan.channels.values()),
    }
    if week is not None and version >= _OBSERVATION_DATE:
        settings["GNSS-SDR.observation_date"] = to_datetime(week * WEEK_NS).date()
    elif week is not None and week // 1024 == 1:
        settings["GNSS-SDR.pre_2009_file"] = "true"
    for lane, band in enumerate(bands):
        settings[f"SignalSource.filename{lane}"] = pipe_name(band)
        settings[f"SignalConditioner{lane if len(bands) > 1 else ''}.implementation"] = "Pass_Through"
    first = 0
    for signal, channels in plan.channels.items():
        names, acquisition, tracking = _BLOCKS[signal.name]
        acquisition = _ACQUISITION | {
            **acquisition,
            "doppler_max": round(channels.doppler_hz + _DOPPLER_MARGIN_HZ),
        }
        tracking = _TRACKING | {**tracking}
        if signal.name == "2S":  # An older replica fills CL's half of each chip too, which flattens the peak.
            tracking["early_late_space_chips"] = 0.25 if version >= _SHARP_L2C else 0.5
        roles = {"Acquisition": acquisition, "Tracking": tracking, "TelemetryDecoder": {}}
        for (role, values), name in zip(roles.items(), names.split(), strict=True):
            settings[f"{role}_{signal.name}.implementation"] = name
            settings |= {f"{role}_{signal.name}.{key}": value for key, value in values.items()}
        settings[f"Channels_{signal.name}.count"] = channels.size
        settings |= {
            f"Channel{first + k}.RF_channel_ID": bands.index(signal.band) for k in range(channels.size)
        }
        settings |= {f"Channel{first + k}.satellite": prn for k, prn in enumerate(channels.steady)}
        first += channels.size
    return _FIXED + "".join(f"{key}={value}\n" for key, value in settings.items())
