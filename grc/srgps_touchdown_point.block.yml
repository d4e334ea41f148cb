id: srgps_touchdown_point
label: Touchdown Point
category: '[SRGPS]/Positioning'
flags: [python]

parameters:
-   id: lever_arm_m
    label: Lever Arm (m)
    dtype: real_vector
    default: (0, 0, 0)
-   id: attitude
    label: Attitude File
    dtype: file_open
-   id: lever_sigma_m
    label: Lever Sigma (m)
    dtype: real
    default: '0.02'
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
    vlen: ${ srgps.records.FIXED.itemsize }

asserts:
-   ${ srgps.blocks.editor.review() }

templates:
    imports: |-
        import srgps.blocks.editor
        import srgps.blocks.stages
    make: srgps.blocks.stages.TouchdownPoint((${lever_arm_m}), ${attitude}, ${lever_sigma_m})

documentation: |-
    Moves the baseline's origin from the base antenna to a point on the deck, and adds the uncertainty of doing so. It goes before Protection Level.

    Input and output: FIXED records, one for one.

    Lever Arm: from the antenna to that point, as forward, starboard, down.
    Attitude File: a CSV of the ship's heading, pitch and roll. An epoch that it does not cover gets no level.
    Lever Sigma: of each part of the lever arm, the hull's flexing included.

file_format: 1
