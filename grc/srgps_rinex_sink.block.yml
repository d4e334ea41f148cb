id: srgps_rinex_sink
label: RINEX Sink
category: '[SRGPS]/Sinks'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_save
    default: receiver.obs
-   id: marker
    label: Marker Name
    dtype: string
    hide: ${ 'none' if marker else 'part' }
-   id: sdr
    label: Receiver
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: [Software, Hardware]
-   id: interval_s
    label: Interval (s)
    dtype: real
    default: '1'

inputs:
-   label: in
    domain: stream
    dtype: byte
    vlen: ${ srgps.records.EPOCH.itemsize }

asserts:
-   ${ srgps.blocks.editor.review() }

templates:
    imports: |-
        import srgps.blocks.editor
        import srgps.blocks.sinks
    make: srgps.blocks.sinks.RinexSink(${path}, ${marker}, ${sdr}, ${interval_s})

documentation: |-
    Writes one receiver's measurements as a RINEX 3.04 observation file, so that other programs can use them.

    Input: EPOCH records, from any source.

    Receiver: Software marks the file, so that `gr-srgps solve` chooses the sdr error model for it.
    Interval: epochs are thinned to this, and slips are carried forward. 0 keeps them all, but RTKLIB merges epochs that are under 25 ms apart.

    The file appears when the stream ends or the graph is stopped. After a fault, an earlier file of that name is kept.

file_format: 1
