id: srgps_receiver_source
label: Receiver Source
category: '[SRGPS]/Sources'
flags: [python, throttle]

parameters:
-   id: address
    label: Address
    dtype: string
    default: serial:///dev/ttyACM0
-   id: nav
    label: Navigation
    dtype: file_open
    hide: ${ 'none' if nav else 'part' }
-   id: record
    label: Record To
    dtype: string
    hide: ${ 'none' if record else 'part' }
-   id: date
    label: Date
    dtype: string
    hide: ${ 'none' if date else 'part' }
-   id: speed
    label: Speed of a Log
    dtype: real
    default: '1'
    hide: part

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
        import srgps.blocks.receiver
        import srgps.shipped
    make: srgps.blocks.receiver.ReceiverSource(${address}, ${nav}, ${record}, ${date}, ${speed})

documentation: |-
    Reads a running receiver that sends RTCM 3, UBX or SBF, and connects again whenever it is lost. Use it with Forward Only.

    Output: one EPOCH record for each epoch, as soon as its last frame has come.
    Output ephemeris: each new ephemeris. Connect it to both Observables blocks.

    Address: serial:///dev/ttyACM0?baud=115200, tcp://HOST:PORT, ntrip://USER@HOST:2101/MOUNTPOINT, or a log to play. Keep the password out of the flowgraph: put it in the environment variable GR_SRGPS_NTRIP_PASSWORD. For a virtual base, end the address with ?gga=LAT,LON,HEIGHT.
    Navigation: a file or a glob, if neither receiver sends ephemerides.
    Record To: with "base", the stream is recorded as base.raw, or as base.2.raw if that exists.
    Date: the day, as in 2024-06-24, of an RTCM 3 stream that is not live and does not tell its week.
    Speed of a Log: 1 plays in real time, and 0 as fast as the graph can go.

file_format: 1
