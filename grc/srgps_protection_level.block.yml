id: srgps_protection_level
label: Protection Level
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
    vlen: ${ srgps.records.FIXED.itemsize }

outputs:
-   label: out
    domain: stream
    dtype: byte
    vlen: ${ srgps.records.SOLUTION.itemsize }

asserts:
-   ${ srgps.blocks.editor.review() }
-   ${ isinstance(settings, srgps.settings.Settings) }

templates:
    imports: |-
        import srgps.blocks.editor
        import srgps.blocks.stages
    make: srgps.blocks.stages.ProtectionLevel(${settings})
    callbacks:
    -   set_limits(${settings})

documentation: |-
    Computes the vertical and horizontal protection levels, and says whether the epoch is available, or why not. The levels allow for one faulty satellite, by the Fault Prior. The fault-free levels come with them.

    Input: FIXED records. Output: SOLUTION records, one for one.

    It follows the VAL and HAL of the Settings while the flowgraph runs, and prints a summary at the end.

file_format: 1
