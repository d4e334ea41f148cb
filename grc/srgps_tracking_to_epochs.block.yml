id: srgps_tracking_to_epochs
label: Tracking to Epochs
category: '[SRGPS]/Sources'
flags: [python, throttle]

parameters:
-   id: address
    label: ZMQ Address
    dtype: string
    hide: ${ 'none' if address else 'part' }
-   id: nav
    label: Navigation
    dtype: file_open
    hide: ${ 'none' if nav else 'part' }
-   id: interval_s
    label: Interval (s)
    dtype: real
    default: '0'
-   id: patience_s
    label: Patience (s)
    dtype: real
    default: '0.2'
    hide: part

inputs:
-   id: tracking
    domain: message
    optional: true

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
-   ${ interval_s >= 0 and patience_s >= 0 }

templates:
    imports: |-
        import srgps.blocks.editor
        import srgps.blocks.tracking
    make: srgps.blocks.tracking.TrackingToEpochs(${address}, ${nav}, ${interval_s}, ${patience_s})

documentation: |-
    Turns the tracking outputs of any receiver into epochs. A bad message is dropped with a warning.

    Input tracking: a dictionary for each channel and instant, with version (1), satellite (G05), signal (1C), week, receive_time_s, pseudorange_m or transmit_time_s, phase_cycles and lock. It may add cn0_dbhz, doppler_hz and polarity.
    Output: EPOCH records.
    Output ephemeris: all of the Navigation file, before the first epoch.

    ZMQ Address: a publisher of the same messages as JSON, such as tcp://127.0.0.1:5592. Empty uses the port only.
    Interval: 0 if all channels report at the same instants. Otherwise each is interpolated to the multiples of this.
    Patience: how long an epoch waits for a channel that has fallen silent.

file_format: 1
