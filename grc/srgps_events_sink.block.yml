id: srgps_events_sink
label: Events Sink
category: '[SRGPS]/Sinks'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_save
    default: events.csv
-   id: settings
    label: Settings
    dtype: raw
    default: srgps_settings_0
    hide: part
-   id: marks
    label: Marks
    dtype: file_open
-   id: cameras
    label: Form
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: [Every Column, For Photogrammetry]
-   id: photos
    label: Photographs
    dtype: string
    hide: ${ 'none' if photos else 'part' }

inputs:
-   label: in
    domain: stream
    dtype: byte
    vlen: ${ srgps.records.SOLUTION.itemsize }

asserts:
-   ${ srgps.blocks.editor.review() }
-   ${ isinstance(settings, srgps.settings.Settings) }

templates:
    imports: |-
        import srgps.blocks.editor
        import srgps.blocks.sinks
    make: srgps.blocks.sinks.EventsSink(${path}, ${settings}, ${marks}, ${cameras}, ${photos})

documentation: |-
    Writes a position and protection levels at each event mark, between the epochs.

    Input: SOLUTION records.

    Marks: a DJI .MRK file, a table of GPS times, or the rover's RINEX file with its events of flag 5.
    Form: every column, in the format of the file's extension; or name, latitude, longitude, height and accuracy.
    Photographs: a folder whose files, in order of name, name the marks.

    The file appears when the stream ends or the graph is stopped.

file_format: 1
