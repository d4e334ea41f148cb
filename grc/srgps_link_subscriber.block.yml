id: srgps_link_subscriber
label: Link Subscriber
category: '[SRGPS]/Data Link'
flags: [python]

parameters:
-   id: address
    label: Ship
    dtype: string
    default: tcp://127.0.0.1:5590
-   id: wait_s
    label: Wait (s)
    dtype: real
    default: '0.25'
-   id: keys
    label: Keys Folder
    dtype: string
    hide: ${ 'none' if keys else 'part' }
-   id: settings
    label: Settings
    dtype: raw
    default: srgps_settings_0
    hide: part

inputs:
-   label: rover
    domain: stream
    dtype: byte
    vlen: ${ srgps.records.FILTERED.itemsize }

outputs:
-   label: base
    domain: stream
    dtype: byte
    vlen: ${ srgps.records.FILTERED.itemsize }
-   id: ephemeris
    domain: message
    optional: true

asserts:
-   ${ srgps.blocks.editor.review() }
-   ${ 0 <= wait_s <= 30 }
-   ${ isinstance(settings, srgps.settings.Settings) }

templates:
    imports: |-
        import srgps.blocks.editor
        import srgps.blocks.link
    make: srgps.blocks.link.LinkSubscriber(${settings}, ${address}, ${keys}, ${wait_s})

documentation: |-
    The aircraft's end of the data link. For each rover epoch it gives the ship's record of that instant. If that is late, lost or malformed, or the ship has restarted, it gives an empty record, and the solution is `none` with that reason.

    Input: the aircraft's own FILTERED records, the same that go to Double Difference.
    Output: the ship's FILTERED records, for the base input of Double Difference.
    Output ephemeris: the ship's ephemerides.

    Ship: the address of its Link Publisher.
    Wait: how long a rover epoch waits for the ship's. Set it above the link's delay.
    Keys Folder: from `gr-srgps keys`, with aircraft.key_secret and ship.key.

file_format: 1
