id: srgps_gnss_sdr_source
label: GNSS-SDR Source
category: '[SRGPS]/Sources'
flags: [python, throttle]

parameters:
-   id: port
    label: Monitor Port
    dtype: int
    default: '1234'
-   id: ephemeris_port
    label: Ephemeris Port
    dtype: int
    default: '1244'
-   id: host
    label: Address
    dtype: string
    default: 127.0.0.1
    hide: part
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
-   id: patience_s
    label: Patience (s)
    dtype: real
    default: '2'
    hide: part
-   id: record
    label: Record To
    dtype: string
    hide: ${ 'none' if record else 'part' }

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
-   ${ 0 < port < 65536 and 0 <= ephemeris_port < 65536 and port != ephemeris_port }
-   ${ week >= 0 and interval_s >= 0 and patience_s >= 0 }

templates:
    imports: |-
        import srgps.blocks.editor
        import srgps.blocks.gnss_sdr
    make: |-
        srgps.blocks.gnss_sdr.GnssSdrSource(
            ${port}, ${ephemeris_port} or None, ${host}, ${week} or None, ${interval_s}, ${patience_s}, ${record})

documentation: |-
    Listens to a running GNSS-SDR. It drops repeats, and checks and repairs the polarity of L1 C/A and L2C. Use it with the sdr error model and Forward Only.

    Output: one EPOCH record for each epoch, as soon as its last channel has come.
    Output ephemeris: each new ephemeris. Connect it to both Observables blocks.

    Monitor Port: Monitor.udp_port in the receiver's configuration. Keep Monitor.decimation_factor=1.
    Ephemeris Port: PVT.monitor_ephemeris_udp_port, or 0 for none.
    Address: the address of this machine to listen on.
    GPS Week: the full week, or 0 to take it from the computer's clock or the ephemerides.
    Interval: keeps only the time tags that are multiples of it. 0 keeps all.
    Patience: how long an epoch waits for a channel that has fallen silent.
    Record To: a folder for monitor.udp.gz and ephemeris.udp, which appear when the graph stops.

file_format: 1
