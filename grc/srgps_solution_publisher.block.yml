id: srgps_solution_publisher
label: Solution Publisher
category: '[SRGPS]/Data Link'
flags: [python]

parameters:
-   id: address
    label: Address
    dtype: string
    default: tcp://127.0.0.1:5591

inputs:
-   label: in
    domain: stream
    dtype: byte
    vlen: ${ srgps.records.SOLUTION.itemsize }

asserts:
-   ${ srgps.blocks.editor.review() }

templates:
    imports: |-
        import srgps.blocks.editor
        import srgps.blocks.link
    make: srgps.blocks.link.SolutionPublisher(${address})

documentation: |-
    Publishes each solution over ZeroMQ as one JSON object, with the columns of the CSV: among them the levels, the fault-free levels and the base's age. It never waits for a subscriber.

    Input: SOLUTION records.

    Address: where to listen. The default is reachable from this machine only.

file_format: 1
