id: srgps_bootstrap_fixing
label: Bootstrap Fixing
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
    vlen: ${ srgps.records.FLOAT.itemsize }

outputs:
-   label: out
    domain: stream
    dtype: byte
    vlen: ${ srgps.records.FIXED.itemsize }

asserts:
-   ${ srgps.blocks.editor.review() }
-   ${ isinstance(settings, srgps.settings.Settings) }

templates:
    imports: |-
        import srgps.blocks.editor
        import srgps.blocks.stages
    make: srgps.blocks.stages.BootstrapFixing(${settings})

documentation: |-
    Fixes as many ambiguities as the fix risk allows, keeps the rest float, and solves the baseline with all satellites and without each one.

    Input: FLOAT records. Output: FIXED records, one for one.

    Unless the Settings say Forward Only, it holds epochs back for the backward pass, and releases the last of them when its input ends.

file_format: 1
