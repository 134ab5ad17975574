"""Parquet files with our metadata. Arrays go through raw buffers, because the usual ways import pandas."""

import json
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from define_cli import limits
from define_cli.engine.language.operations import Array
from define_cli.engine.model.fields import Fields
from define_cli.errors import InputError, quoted
from define_cli.storage import FORMAT, KEY, read_about
from define_cli.version import VERSION


class Stored(NamedTuple):
    """A file's numeric columns, their units and descriptions, and our metadata if it has any."""

    columns: dict[str, Array]
    meanings: dict[str, tuple[str, str]]
    about: Fields | None


def as_table(
    columns: Mapping[str, NDArray[Any]], meanings: Mapping[str, tuple[str, str]], about: Mapping[str, Any]
) -> Any:
    """An Arrow table of float64 and int64 columns."""
    fields, arrays = [], []
    for name, values in columns.items():
        kind = pa.float64() if values.dtype.kind == "f" else pa.int64()
        raw = np.ascontiguousarray(values, np.float64 if values.dtype.kind == "f" else np.int64)
        unit, description = meanings[name]
        fields.append(pa.field(name, kind, metadata={"unit": unit, "description": description}))
        arrays.append(pa.Array.from_buffers(kind, len(raw), [None, pa.py_buffer(raw)]))
    metadata = {KEY: json.dumps({"format": FORMAT, "version": VERSION, **about})}
    return pa.Table.from_arrays(arrays, schema=pa.schema(fields, metadata=metadata))


def writer(sink: Any, schema: Any) -> Any:
    return pq.ParquetWriter(sink, schema, use_dictionary=False, write_statistics=False, write_page_checksum=True)


def table_bytes(table: Any) -> bytes:
    sink = pa.BufferOutputStream()
    with writer(sink, table.schema) as file:
        file.write_table(table)
    return bytes(sink.getvalue())


def read_table(data: bytes, place: str) -> Stored:
    try:
        file = pq.ParquetFile(pa.BufferReader(data), page_checksum_verification=True)
        about = read_about((file.schema_arrow.metadata or {}).get(KEY), place)
        if file.metadata.num_rows * file.metadata.num_columns > 2 * limits.RESULT_VALUES:
            raise InputError(f"{place} is past the limit of {limits.RESULT_VALUES:,} values.")
        table = file.read(use_threads=False)
        columns, meanings = {}, {}
        for field, column in zip(table.schema, table.columns):
            if field.name in columns:
                raise InputError(f"{place} has two columns called {quoted(field.name)}. Keep one.")
            if (values := _numbers(field, column)) is not None:
                columns[field.name] = values
                if b"unit" in (texts := field.metadata or {}):
                    meanings[field.name] = texts[b"unit"].decode(), texts.get(b"description", b"").decode()
        columns = {**_range_index(table), **columns}
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        if not data.endswith(b"PAR1") or len(data) < 12:
            raise InputError(f"{place} is cut short: it is only the start of a Parquet file. Write it again.") from None
        reason = (str(error).strip().splitlines() or [""])[0][:100]
        raise InputError(f"{place} is a damaged Parquet file ({reason}). Write it again.") from None
    return Stored(columns, meanings, about)


def _range_index(table: Any) -> dict[str, Array]:
    """Return the index of consecutive years that pandas stores in a file's metadata, not as a column."""
    match table.schema.pandas_metadata:
        case {
            "index_columns": [
                {"kind": "range", "name": str(name), "start": int(start), "stop": int(stop), "step": int(step)}
            ]
        }:
            if step and len(values := range(start, stop, step)) == table.num_rows:
                return {name: np.array(values, dtype=np.float64)}
    return {}


def _numbers(field: Any, column: Any) -> Array | None:
    if pa.types.is_floating(field.type) or pa.types.is_integer(field.type):
        return np.array(column.to_pylist(), dtype=np.float64)
    if field.name.lower() != "year":
        return None
    from define_cli.scenario.tables.years import year_of

    years = (year_of(str(value)) for value in column.to_pylist())
    return np.array([math.nan if year is None else year for year in years], dtype=np.float64)
