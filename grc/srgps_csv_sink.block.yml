id: srgps_csv_sink
label: CSV Sink
category: '[SRGPS]/Sinks'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_save
    default: solution.csv

inputs:
-   label: in
    domain: stream
    dtype: byte
    vlen: ${ srgps.records.SOLUTION.itemsize }

asserts:
-   ${ srgps.blocks.editor.review() }

templates:
    imports: |-
        import srgps.blocks.editor
        import srgps.blocks.sinks
    make: srgps.blocks.sinks.SolutionSink(${path}, '.csv')

documentation: |-
    Writes the solution CSV of `gr-srgps solve`.

    Input: SOLUTION records.

    The file appears when the stream ends or the graph is stopped. After a fault, an earlier file of that name is kept.

file_format: 1
