id: srgps_float_solution
label: Float Solution
category: '[SRGPS]/Positioning'
flags: [python]

parameters:
-   id: settings
    label: Settings
    dtype: raw
    default: srgps_settings_0
    hide: part

inputs:
-   label: in
    domain: stream
    dtype: byte
    vlen: ${ srgps.records.PAIRED.itemsize }

outputs:
-   label: out
    domain: stream
    dtype: byte
    vlen: ${ srgps.records.FLOAT.itemsize }

asserts:
-   ${ srgps.blocks.editor.review() }
-   ${ isinstance(settings, srgps.settings.Settings) }

templates:
    imports: |-
        import srgps.blocks.editor
        import srgps.blocks.stages
    make: srgps.blocks.stages.FloatSolution(${settings})

documentation: |-
    What can be known before any integer is fixed. In the paper's architectures, that is the baseline and real-valued ambiguities. In sequential, it is each code averaged along its carrier, and weighed by its own misfit.

    Input: PAIRED records. Output: FLOAT records, one for one.

file_format: 1
