id: srgps_link_publisher
label: Link Publisher
category: '[SRGPS]/Data Link'
flags: [python]

parameters:
-   id: address
    label: Address
    dtype: string
    default: tcp://127.0.0.1:5590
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
-   label: ship
    domain: stream
    dtype: byte
    vlen: ${ srgps.records.FILTERED.itemsize }
-   id: ephemeris
    domain: message
    optional: true

asserts:
-   ${ srgps.blocks.editor.review() }
-   ${ isinstance(settings, srgps.settings.Settings) }

templates:
    imports: |-
        import srgps.blocks.editor
        import srgps.blocks.link
    make: srgps.blocks.link.LinkPublisher(${settings}, ${address}, ${keys})

documentation: |-
    The ship's end of the data link. Any number of aircraft may join at any time, and it never waits for one.

    Input: the ship's FILTERED records, from its Geometry-Free Filter.
    Input ephemeris: ephemerides to pass on.

    Address: where to listen. The default is reachable from this machine only.
    Keys Folder: from `gr-srgps keys`, with ship.key_secret and each aircraft's .key. Empty sends in the clear.
    Settings: those of the ship's other blocks. The aircraft must use the same error model.

file_format: 1
