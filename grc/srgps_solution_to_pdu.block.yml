id: srgps_solution_to_pdu
label: Solution to PDU
category: '[SRGPS]/Experiments'
flags: [python]

inputs:
-   label: in
    domain: stream
    dtype: byte
    vlen: ${ srgps.records.SOLUTION.itemsize }

outputs:
-   id: pdus
    domain: message
    optional: true

templates:
    imports: import srgps.blocks.taps
    make: srgps.blocks.taps.SolutionToPdu()

documentation: |-
    Gives each solution as a PDU, for Message Debug, Socket PDU or a block of your own.

    Input: SOLUTION records.
    Output pdus: the metadata is a dictionary of the CSV's columns, with nil for an empty one. The bytes are the same as one line of JSON, as Solution Publisher sends it.

    Messages do not hold a flowgraph back. GNU Radio drops them if a slow block lets thousands pile up, so store results with a CSV Sink.

file_format: 1
