id: srgps_double_difference
label: Double Difference
category: '[SRGPS]/Positioning'
flags: [python]

parameters:
-   id: settings
    label: Settings
    dtype: raw
    default: srgps_settings_0
    hide: part
-   id: base_wait_s
    label: Base Wait (s)
    dtype: real
    default: '1'
    hide: part

inputs:
-   label: rover
    domain: stream
    dtype: byte
    vlen: ${ srgps.records.FILTERED.itemsize }
-   label: base
    domain: stream
    dtype: byte
    vlen: ${ srgps.records.FILTERED.itemsize }

outputs:
-   label: out
    domain: stream
    dtype: byte
    vlen: ${ srgps.records.PAIRED.itemsize }

asserts:
-   ${ srgps.blocks.editor.review() }
-   ${ base_wait_s >= 0 }
-   ${ isinstance(settings, srgps.settings.Settings) }

templates:
    imports: |-
        import srgps.blocks.editor
        import srgps.blocks.stages
    make: srgps.blocks.stages.DoubleDifference(${settings}, ${base_wait_s})

documentation: |-
    Pairs the two receivers' epochs, brings them to one instant, and differences them. In sequential, a base that stands still is carried to every rover epoch. In the paper's architectures, an epoch with no partner is dropped. The block ends when either input does.

    Inputs rover, base: FILTERED records. Output: one PAIRED record for each row.

    Base Wait: with a live source and Forward Only, the rover's epochs go on without a base that is this long overdue. Its first epoch is given at least 10 s. A flowgraph of files always waits, and a Link Subscriber has a wait of its own.

file_format: 1
