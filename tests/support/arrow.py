"""Arrow records as any producer may write them."""

import pyarrow as pa


def stream(*batches, **options):
    """Of tables or record batches."""
    sink, options = pa.BufferOutputStream(), pa.ipc.IpcWriteOptions(**options)
    with pa.ipc.new_stream(sink, batches[0].schema, options=options) as writer:
        for batch in batches:
            writer.write(batch)
    return sink.getvalue().to_pybytes()
