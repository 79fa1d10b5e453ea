"""Apache Parquet."""

from ccpipe.records import limits
from ccpipe.records.formats.frame import read_frame
from ccpipe.records.table import Table


def read_parquet(content: bytes, source: str) -> Table:
    import pyarrow as pa
    import pyarrow.parquet as pq

    file = pq.ParquetFile(pa.BufferReader(content))
    stated = file.metadata
    limits.check_shapes(source, [(stated.num_rows, stated.num_columns)])
    groups = map(stated.row_group, range(stated.num_row_groups))
    limits.check_unpacked(source, sum(group.total_byte_size for group in groups))

    fields = [field for field in file.schema_arrow if not pa.types.is_nested(field.type)]
    names = [field.name for field in fields]
    # As a dictionary, one long text that is repeated in every row is held once.
    table = pq.ParquetFile(pa.BufferReader(content), read_dictionary=names).read(
        names, use_threads=False
    )
    frame = table.to_pandas(ignore_metadata=True, use_threads=False)
    if "__index_level_0__" in frame:
        frame = frame.set_index("__index_level_0__").rename_axis(None)
    # pandas saves an even index as a start and a step alone.
    for index in (file.schema_arrow.pandas_metadata or {}).get("index_columns", ()):
        if isinstance(index, dict) and (index["name"] or index["step"] != 1):
            steps = index["start"] + index["step"] * frame.index
            frame = frame.set_axis(steps.rename(index["name"] or "index"))
    units = {
        field.name: unit.decode(errors="replace")
        for field in fields
        for key, unit in (field.metadata or {}).items()
        if key in (b"unit", b"units")
    }
    return read_frame(frame, source, "Parquet", units=units)
