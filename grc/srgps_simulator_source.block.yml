id: srgps_simulator_source
label: Simulator Source
category: '[SRGPS]/Sources'
flags: [python, throttle]

parameters:
-   id: kind
    label: Scenario
    dtype: string
    default: approach
    options: [approach, escort, static, drone]
-   id: duration_s
    label: Duration (s)
    dtype: real
    default: '600'
-   id: rate_hz
    label: Rate (Hz)
    dtype: real
    default: '1'
-   id: systems
    label: Systems
    dtype: string
    default: GEJC
-   id: speed
    label: Speed
    dtype: real
    default: '1'
    hide: ${ 'none' if speed else 'part' }
-   id: seed
    label: Seed
    dtype: int
    default: '1'
    hide: part
-   id: slips
    label: Slips
    dtype: int
    default: '0'
    hide: ${ 'none' if slips else 'part' }
-   id: model
    label: Error Model
    dtype: string
    default: default
    options: [default, paper, sdr]
    hide: part

outputs:
-   label: rover
    domain: stream
    dtype: byte
    vlen: ${ srgps.records.EPOCH.itemsize }
-   label: base
    domain: stream
    dtype: byte
    vlen: ${ srgps.records.EPOCH.itemsize }
-   id: ephemeris
    domain: message
    optional: true

asserts:
-   ${ srgps.blocks.editor.review() }
-   ${ duration_s >= 1 }
-   ${ 0 < rate_hz <= 50 }
-   ${ speed >= 0 }

templates:
    imports: |-
        import srgps.blocks.editor
        import srgps.blocks.sources
    make: |-
        srgps.blocks.sources.SimulatorSource(
            kind=${kind},
            duration_s=${duration_s},
            rate_hz=${rate_hz},
            systems=${systems},
            speed=${speed},
            seed=${seed},
            slips=${slips},
            model=${model},
        )

documentation: |-
    Simulates both receivers, as `gr-srgps simulate` does, with no files.

    Outputs rover, base: one EPOCH record for each epoch.
    Output ephemeris: the simulated constellation, before the first epoch. Connect it to both Observables blocks.

    Scenario: an aircraft's approach to a ship, an escort that stays within 1 km, a static pair, or a drone's flight.
    Speed: 1 plays in real time, 10 ten times as fast, and 0 as fast as the graph can go.
    Slips: how many cycle slips each receiver suffers.
    Error Model: the preset or TOML file from which errors are drawn.

file_format: 1
