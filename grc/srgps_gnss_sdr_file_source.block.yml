id: srgps_gnss_sdr_file_source
label: GNSS-SDR File Source
category: '[SRGPS]/Sources'
flags: [python]

parameters:
-   id: path
    label: Capture or Dump
    dtype: file_open
-   id: nav
    label: Ephemerides
    dtype: file_open
    hide: ${ 'none' if nav else 'part' }
-   id: conf
    label: Conf or Layout
    dtype: file_open
    hide: ${ 'none' if conf else 'part' }
-   id: week
    label: GPS Week
    dtype: int
    default: '0'
    hide: ${ 'none' if week else 'part' }
-   id: interval_s
    label: Interval (s)
    dtype: real
    default: '0'
    hide: ${ 'none' if interval_s else 'part' }
-   id: speed
    label: Speed
    dtype: real
    default: '0'
    hide: ${ 'none' if speed else 'part' }

outputs:
-   label: epoch
    domain: stream
    dtype: byte
    vlen: ${ srgps.records.EPOCH.itemsize }
-   id: ephemeris
    domain: message
    optional: true

asserts:
-   ${ srgps.blocks.editor.review() }
-   ${ week >= 0 and interval_s >= 0 and speed >= 0 }

templates:
    imports: |-
        import srgps.blocks.editor
        import srgps.blocks.gnss_sdr
    make: |-
        srgps.blocks.gnss_sdr.GnssSdrFileSource(
            ${path}, ${nav}, ${conf}, ${week} or None, ${interval_s}, ${speed})

documentation: |-
    Plays a capture of GNSS-SDR's Monitor stream, or its observables dump, and ends with it. Use it with the sdr error model.

    Output: one EPOCH record for each epoch.
    Output ephemeris: all of the Ephemerides file, before the first epoch. Connect it to both Observables blocks.

    Ephemerides: a capture of the ephemeris stream, gps_ephemeris.xml or a RINEX navigation file. Give both receivers' sources the same, since it dates them too.
    Conf or Layout: for a dump, the receiver's configuration, or its channels as in 1C:8,2S:8. Empty takes the .conf beside the dump.
    GPS Week: the full week, or 0 to take it from the files.
    Interval: keeps only the time tags that are multiples of it. 0 keeps all.
    Speed: 1 plays in real time, and 0 as fast as the graph can go.

file_format: 1
