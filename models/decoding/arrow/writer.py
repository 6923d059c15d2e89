"""Quote columns as an Arrow IPC stream."""

import numpy as np
import pyarrow as pa

from ...columnar.quotes import ASK, BID, SOURCE, TS, QuoteColumns, Source


def encode_quotes(columns: QuoteColumns) -> bytes:
    """The stream names only the series that it has, and leaves out the columns that are empty."""
    catalog, rows = columns.catalog, columns.rows
    codes, which = np.unique(columns.series, return_inverse=True)
    names = pa.array([catalog.series[code] for code in codes.tolist()], pa.string())
    table = {
        "ts": pa.array(rows[:, TS], pa.timestamp("ns", "UTC")),
        "series": pa.DictionaryArray.from_arrays(which.astype(np.int32), names),
        "bid": pa.array(rows[:, BID]),
        "ask": pa.array(rows[:, ASK]),
    }
    if rows[:, SOURCE].any():
        codes, which = np.unique(rows[:, SOURCE], return_inverse=True)
        sources = [catalog.sources[code] for code in codes.tolist()]
        for name, values in zip(Source._fields, zip(*sources, strict=True), strict=True):
            if any(values):
                column = pa.array(values)
                column = column if name == "sampled" else column.dictionary_encode()
                table[name] = column.take(which)
    batch, sink = pa.record_batch(table), pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, batch.schema) as writer:
        writer.write_batch(batch)
    return sink.getvalue().to_pybytes()
