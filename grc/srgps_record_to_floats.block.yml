id: srgps_record_to_floats
label: Record to Floats
category: '[SRGPS]/Experiments'
flags: [python]

parameters:
-   id: record
    label: Record
    dtype: enum
    options: [SOLUTION, FIXED, FLOAT, PAIRED, FILTERED, OBSERVED, EPOCH]
    hide: ${ 'part' if record == 'SOLUTION' else 'none' }
-   id: fields
    label: Fields
    dtype: string
    default: vpl_m hpl_m
-   id: truth_from
    label: Truth From
    dtype: enum
    options: [none, file, simulator]
    option_labels: [None, File or Vector, Simulator Source]
    hide: ${ 'part' if record == 'SOLUTION' else 'all' }
-   id: truth
    label: Truth
    dtype: ${ 'name' if truth_from == 'simulator' else 'file_open' }
    hide: ${ 'none' if record == 'SOLUTION' and truth_from != 'none' else 'all' }
-   id: window
    label: Window
    dtype: int
    default: '1'
    hide: ${ 'none' if window != 1 else 'part' }
-   id: missing
    label: Missing Value
    dtype: real
    default: float('nan')
    hide: part

inputs:
-   label: in
    domain: stream
    dtype: byte
    vlen: ${ getattr(srgps.records, record).itemsize }

outputs:
-   label: out
    domain: stream
    dtype: float
    multiplicity: ${ max(len(fields.replace(',', ' ').split()), 1) }

asserts:
-   ${ srgps.blocks.editor.review() }
-   ${ 1 <= window <= 8192 }
-   ${ srgps.blocks.editor.review_fields(record, fields, truth_from, truth) }

templates:
    imports: |-
        import srgps.blocks.editor
        import srgps.blocks.taps
    make: |-
        <% known = {'none': "''", 'file': truth, 'simulator': 'self.' + truth}[truth_from] %>\
        srgps.blocks.taps.RecordToFloats(${fields}, '${record}', ${known}, ${window}, ${missing})

documentation: |-
    Gives chosen fields of any SRGPS record as streams of floats, for GNU Radio's own blocks.

    Input: records of the chosen kind. Outputs: one for each field, in order. Each epoch's value has an rx_time tag, with whole and fractional seconds of GPS time. Turn Display Tags off in a QT GUI Time Sink.

    Fields: names with spaces between. For example:
      vpl_m hpl_m east_m north_m up_m, or any other column of numbers in the CSV
      widelane_cycles[G05] phase_residual_m[G05] code_residual_m[G05], of one satellite
      baseline_m[2], one part of a vector
      cn0_dbhz[G05][L2], one band of an EPOCH record
      error_east_m error_north_m error_up_m error_horizontal_m error_vertical_m, with a Truth
    Truth: a CSV file, three Earth-fixed numbers, or the ID of a Simulator Source.
    Window: each epoch gives this many of the latest values. A Time Sink with that Number of Points then scrolls. With 1 it draws nothing until it has all its points.
    Missing Value: stands for a level that is not given, or a satellite that is absent.

    A float has seven digits, so a whole range or an Earth-fixed position loses its centimetres.

file_format: 1
