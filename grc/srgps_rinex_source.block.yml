id: srgps_rinex_source
label: RINEX Source
category: '[SRGPS]/Sources'
flags: [python, throttle]

parameters:
-   id: path
    label: Observations
    dtype: file_open
-   id: nav
    label: Navigation
    dtype: file_open
    hide: ${ 'none' if nav else 'part' }
-   id: speed
    label: Speed
    dtype: real
    default: '0'
    hide: ${ 'none' if speed else 'part' }
-   id: start
    label: Start
    dtype: string
    hide: ${ 'none' if start else 'part' }
-   id: end
    label: End
    dtype: string
    hide: ${ 'none' if end else 'part' }
-   id: conf
    label: GNSS-SDR Conf
    dtype: file_open
    hide: ${ 'none' if conf else 'part' }
-   id: gps_week
    label: GPS Week
    dtype: raw
    default: None
    hide: ${ 'none' if gps_week else 'part' }
-   id: date
    label: Date
    dtype: string
    hide: ${ 'none' if date else 'part' }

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
-   ${ speed >= 0 }

templates:
    imports: |-
        import srgps.blocks.editor
        import srgps.blocks.sources
        import srgps.shipped
    make: srgps.blocks.sources.RinexSource(${path}, ${nav}, ${start}, ${end}, ${speed}, ${conf}, ${gps_week}, ${date})

documentation: |-
    Plays one receiver's recording, and ends with it. It reads all that `gr-srgps solve` does: RINEX 2, 3 and 4, compressed or not, NetCDF, logs of RTCM 3, UBX and SBF, and GNSS-SDR's captures and dumps.

    Output: one EPOCH record for each epoch.
    Output ephemeris: all of the navigation file, before the first epoch. Connect it to both Observables blocks.

    Observations, Navigation: a file or a glob. One of the two sources needs Navigation, which may be a receiver's log.
    Speed: 1 plays in real time, 10 ten times as fast, and 0 as fast as the graph can go.
    Start, End: GPS times, such as 2025-06-04T02:10:00.
    GNSS-SDR Conf: for an observables dump, its configuration file or its channel layout.
    GPS Week: the full week of GNSS-SDR's output, if the files beside it do not tell.
    Date: the day, as in 2024-06-24, of an RTCM 3 log that does not tell its week.

file_format: 1
