id: srgps_export_sink
label: Export Sink
category: '[SRGPS]/Sinks'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_save
    default: solution.pos
-   id: extension
    label: Format
    dtype: enum
    default: "''"
    options: ["''", "'.pos'", "'.nmea'", "'.geojson'", "'.jsonl'", "'.kml'"]
    option_labels: [By Extension, RTKLIB, NMEA, GeoJSON, JSON Lines, KML]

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
    make: srgps.blocks.sinks.SolutionSink(${path}, ${extension})

documentation: |-
    Writes solutions for other programs: RTKLIB's .pos, NMEA, GeoJSON, JSON Lines or KML.

    Input: SOLUTION records.

    The file appears when the stream ends or the graph is stopped. After a fault, an earlier file of that name is kept.

file_format: 1
