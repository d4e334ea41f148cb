id: srgps_report_sink
label: Report Sink
category: '[SRGPS]/Sinks'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_save
    default: report.html
-   id: settings
    label: Settings
    dtype: raw
    default: srgps_settings_0
    hide: part
-   id: truth
    label: Truth
    dtype: file_open
    hide: ${ 'none' if truth else 'part' }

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
    make: srgps.blocks.sinks.ReportSink(${path}, ${settings}, ${truth})
    callbacks:
    -   set_limits(${settings})

documentation: |-
    Writes the HTML report of `gr-srgps solve --report`.

    Input: SOLUTION records.

    Truth: a CSV file or "X Y Z" of the true baseline, which adds errors and a Stanford diagram.

    The file appears when the stream ends or the graph is stopped. After a fault, an earlier file of that name is kept.

file_format: 1
