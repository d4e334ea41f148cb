id: srgps_geometry_free_filter
label: Geometry-Free Filter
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
    vlen: ${ srgps.records.OBSERVED.itemsize }

outputs:
-   label: out
    domain: stream
    dtype: byte
    vlen: ${ srgps.records.FILTERED.itemsize }

asserts:
-   ${ srgps.blocks.editor.review() }
-   ${ isinstance(settings, srgps.settings.Settings) }

templates:
    imports: |-
        import srgps.blocks.editor
        import srgps.blocks.stages
    make: srgps.blocks.stages.GeometryFreeFilter(${settings})

documentation: |-
    Averages each satellite's widelane ambiguity over its arc, with the variance of a Gauss-Markov error (Heo and Pervan, eq. 27 and 32). Each receiver has one, and it needs nothing from the other.

    Input: OBSERVED records. Output: FILTERED records, one for one.

file_format: 1
