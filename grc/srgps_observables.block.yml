id: srgps_observables
label: Observables
category: '[SRGPS]/Positioning'
flags: [python]

parameters:
-   id: settings
    label: Settings
    dtype: raw
    default: srgps_settings_0
    hide: part
-   id: signals
    label: Signals
    dtype: string
    hide: ${ 'none' if signals else 'part' }
-   id: antex
    label: ANTEX File
    dtype: file_open
    hide: ${ 'none' if antex else 'part' }
-   id: antenna
    label: Antenna Type
    dtype: string
    hide: ${ 'none' if antenna else 'part' }

inputs:
-   label: in
    domain: stream
    dtype: byte
    vlen: ${ srgps.records.EPOCH.itemsize }
-   id: ephemeris
    domain: message

outputs:
-   label: out
    domain: stream
    dtype: byte
    vlen: ${ srgps.records.OBSERVED.itemsize }

asserts:
-   ${ srgps.blocks.editor.review() }
-   ${ isinstance(settings, srgps.settings.Settings) }

templates:
    imports: |-
        import srgps.blocks.editor
        import srgps.blocks.stages
    make: srgps.blocks.stages.Observables(${settings}, ${signals}, ${antex}, ${antenna})

documentation: |-
    Picks up to three signals of each satellite, finds slips and clock steps, and solves this receiver's own position and clock from code. Each receiver has one.

    Input: EPOCH records. Output: OBSERVED records, one for one.
    Input ephemeris: messages from any number of sources. Give both receivers the same.

    Signals: the pairs to prefer, such as G1C2L E1C7Q, if the receivers track different ones.
    ANTEX File: phase-centre offsets, if the antennas differ.
    Antenna Type: the ANTEX type, if the source names none or the wrong one.

file_format: 1
