id: srgps_fault_injector
label: Fault Injector
category: '[SRGPS]/Experiments'
flags: [python]

parameters:
-   id: satellite
    label: Satellite
    dtype: string
    default: G05
-   id: kind
    label: Kind
    dtype: string
    default: range
    options: [range, code, carrier, front, slip]
    option_labels: [Range, Code, Carrier, Ionospheric Front, Slip]
-   id: size
    label: ${ 'Size (cycles)' if kind == 'slip' else 'Size (m)' }
    dtype: real
    default: '0.5'
-   id: start_s
    label: Start (s)
    dtype: real
    default: '0'
    hide: ${ 'none' if start_s else 'part' }
-   id: ramp_s
    label: Ramp (s)
    dtype: real
    default: '0'
    hide: ${ 'none' if ramp_s else 'part' }
-   id: duration_s
    label: Duration (s)
    dtype: real
    default: float('inf')
    hide: ${ 'none' if duration_s < float('inf') else 'part' }
-   id: band
    label: Band
    dtype: int
    default: '0'
    hide: ${ 'none' if band else 'part' }

inputs:
-   label: in
    domain: stream
    dtype: byte
    vlen: ${ srgps.records.EPOCH.itemsize }

outputs:
-   label: out
    domain: stream
    dtype: byte
    vlen: ${ srgps.records.EPOCH.itemsize }

asserts:
-   ${ srgps.blocks.editor.review('satellite', 'kind', 'size', 'start_s', 'ramp_s', 'duration_s', 'band') }
-   ${ start_s >= 0 and ramp_s >= 0 and duration_s >= 0 }

templates:
    imports: |-
        import srgps.blocks.editor
        import srgps.blocks.faults
    make: |-
        srgps.blocks.faults.FaultInjector(
            satellite=${satellite},
            kind=${kind},
            size=${size},
            start_s=${start_s},
            ramp_s=${ramp_s},
            duration_s=${duration_s},
            band=${band},
        )
    callbacks:
    -   >-
        set_fault(**{'satellite': ${satellite}, 'kind': ${kind}, 'size': ${size}, 'start_s': ${start_s},
        'ramp_s': ${ramp_s}, 'duration_s': ${duration_s}, 'band': ${band}})

documentation: |-
    Adds a fault of one satellite to one receiver's measurements, with no flag to tell of it. Every parameter can change while the flowgraph runs.

    Input and output: EPOCH records. Put it between a source and Observables.

    Satellite: as in G05 or E12. If it is not tracked, a warning lists those that are.
    Kind: Range lengthens code and carrier alike, as a bad orbit does. Code and Carrier lengthen one of them. An Ionospheric Front delays the code and advances the carrier, more on lower frequencies. A Slip adds whole cycles to the carrier.
    Size: in metres, at the frequency of L1 for a front, and in cycles for a slip.
    Start: seconds from the first epoch. Ramp: the time to reach the size; 0 is a step. Duration: from the start to the end.
    Band: the RINEX digit of the one band that is wrong, such as 2, or 0 for all.

file_format: 1
