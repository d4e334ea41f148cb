id: srgps_settings
label: SRGPS Settings
category: '[SRGPS]'
flags: [show_id, python]

parameters:
-   id: architecture
    label: Architecture
    dtype: string
    default: sequential
    options: [widelane, widelane-redundancy, l1l2, sequential]
-   id: systems
    label: Systems
    dtype: string
    default: GEJCR
-   id: model
    label: Error Model
    dtype: string
    default: default
    options: [default, paper, sdr]
-   id: forward_only
    label: Passes
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [Forward and Backward, Forward Only]
-   id: static
    label: Static
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if static else 'part' }
-   id: val_m
    label: VAL (m)
    dtype: real
    default: '1.1'
-   id: hal_m
    label: HAL (m)
    dtype: real
    default: float('inf')
    hide: ${ 'none' if hal_m < float('inf') else 'part' }
-   id: integrity_risk
    label: Integrity Risk
    category: Integrity
    dtype: real
    default: 1e-7
    hide: part
-   id: fix_risk
    label: Fix Risk
    category: Integrity
    dtype: real
    default: 1e-8
    hide: part
-   id: fault_prior
    label: Fault Prior
    category: Integrity
    dtype: raw
    default: None
    hide: ${ 'none' if fault_prior is not None else 'part' }
-   id: false_alarm_rate
    label: False-Alarm Rate
    category: Integrity
    dtype: real
    default: 1e-5
    hide: part
-   id: mask_deg
    label: Mask (deg)
    dtype: real
    default: '10.0'
    hide: part
-   id: cn0_mask_dbhz
    label: C/N0 Mask (dB-Hz)
    dtype: real
    default: '0.0'
    hide: part
-   id: exclude
    label: Exclude
    dtype: string
    default: ''
    hide: ${ 'none' if exclude else 'part' }
-   id: max_base_age_s
    label: Max Base Age (s)
    dtype: real
    default: '60.0'
    hide: part
-   id: base_position_m
    label: Base Position (m)
    category: Survey
    dtype: raw
    default: None
    hide: ${ 'none' if base_position_m else 'part' }
-   id: base_marker_m
    label: Base Marker (m)
    category: Survey
    dtype: raw
    default: None
    hide: ${ 'none' if base_marker_m is not None else 'part' }
-   id: base_llh
    label: Base LLH
    category: Survey
    dtype: raw
    default: None
    hide: ${ 'none' if base_llh is not None else 'part' }
-   id: base_height_m
    label: Base Height (m)
    category: Survey
    dtype: raw
    default: None
    hide: ${ 'none' if base_height_m is not None else 'part' }
-   id: rover_height_m
    label: Rover Height (m)
    category: Survey
    dtype: raw
    default: None
    hide: ${ 'none' if rover_height_m is not None else 'part' }
-   id: geoid
    label: Geoid
    category: Survey
    dtype: file_open
    default: ''
    hide: ${ 'none' if geoid else 'part' }

value: >-
    ${ srgps.blocks.program.make_settings(architecture=architecture, systems=systems, model=model,
    mask_deg=mask_deg, val_m=val_m, hal_m=hal_m, integrity_risk=integrity_risk, fix_risk=fix_risk,
    false_alarm_rate=false_alarm_rate, base_position_m=base_position_m, forward_only=forward_only,
    fault_prior=fault_prior, exclude=exclude, cn0_mask_dbhz=cn0_mask_dbhz, max_base_age_s=max_base_age_s,
    static=static, base_marker_m=base_marker_m, base_llh=base_llh, base_height_m=base_height_m,
    rover_height_m=rover_height_m, geoid=geoid) }

asserts:
-   ${ srgps.blocks.editor.review('val_m', 'hal_m') }
-   ${ 0 <= mask_deg <= 89 }
-   ${ 0 <= fix_risk < integrity_risk <= 0.5 }
-   ${ val_m > 0 and hal_m > 0 }

templates:
    imports: |-
        import srgps.blocks.editor
        import srgps.blocks.program
        srgps.blocks.program.report_faults()
    var_make: |-
        self.${id} = ${id} = srgps.blocks.program.make_settings(
            architecture=${architecture},
            systems=${systems},
            model=${model},
            mask_deg=${mask_deg},
            val_m=${val_m},
            hal_m=${hal_m},
            integrity_risk=${integrity_risk},
            fix_risk=${fix_risk},
            false_alarm_rate=${false_alarm_rate},
            base_position_m=${base_position_m},
            forward_only=${forward_only},
            fault_prior=${fault_prior},
            exclude=${exclude},
            cn0_mask_dbhz=${cn0_mask_dbhz},
            max_base_age_s=${max_base_age_s},
            static=${static},
            base_marker_m=${base_marker_m},
            base_llh=${base_llh},
            base_height_m=${base_height_m},
            rover_height_m=${rover_height_m},
            geoid=${geoid},
        )
    callbacks:
    -   >-
        self.set_${id}(self.get_${id}().changed(**{'val_m': ${val_m}, 'hal_m': ${hal_m}}))

documentation: |-
    How to solve. This is a variable: give its ID to the Settings of every block of one chain. Only VAL and HAL can change while the flowgraph runs, as from a QT GUI Range.

    Architecture: how the baseline is estimated. The first three are those of Heo and Pervan.
    Systems: letters from G (GPS), E (Galileo), J (QZSS), C (BeiDou) and R (GLONASS).
    Error Model: default, paper, sdr (for GNSS-SDR's output), or a TOML file from `gr-srgps calibrate`.
    Passes: a live graph needs Forward Only. With both passes, Bootstrap Fixing holds epochs back.
    Static: both ends stand still, and each solution is the estimate from all so far.
    VAL, HAL: the vertical and horizontal alert limits. An epoch is available when its protection levels are within them.

    Integrity Risk: the chance that an error is beyond its protection level.
    Fix Risk: the part of the integrity risk that wrong integers may take.
    Fault Prior: the chance that a given satellite is faulty. 0 allows for no fault. None means 1e-5 in sequential, and otherwise 0.
    False-Alarm Rate: of each monitor at each epoch.

    Mask: the lowest elevation that is used.
    C/N0 Mask: the weakest signal that is used.
    Exclude: satellites to leave out, such as G13,E12.
    Max Base Age: how long one epoch of the base may serve.

    Base Position: (X, Y, Z) of the antenna of a base that stands still, or None for one that may move.
    Base Marker, Base LLH: or else the marker under that antenna, as (X, Y, Z) or (latitude, longitude, height).
    Base Height, Rover Height: from each marker up to its antenna. A flowgraph takes no heights from headers.
    Geoid: a grid that PROJ reads, for heights above sea level.

file_format: 1
