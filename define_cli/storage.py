"""The metadata of our Parquet files, which holds the scenario that each was made from."""

import json
from typing import BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from define_cli.engine.model.fields import Fields
from define_cli.errors import InputError
from define_cli.version import VERSION

FORMAT = 1
KEY = b"define"


def read_about(text: bytes | None, place: str) -> Fields | None:
    """Parse a file's metadata, and refuse a format that this version cannot read. None if there is no metadata."""
    if text is None:
        return None
    try:
        about = Fields(json.loads(text), f"the metadata of {place}")
    except (ValueError, RecursionError):
        raise InputError(f'the metadata "define" of {place} is not valid JSON. Run the scenario again.') from None
    number = about.number("format")
    if number > FORMAT:
        raise InputError(
            f"{place} has format {number:g}, newer than format {FORMAT}, which define {VERSION} reads. Upgrade define."
        )
    if number != FORMAT:
        raise about.error(f"there is no format {number:g}. Run the scenario again.")
    return about


def scenario_in(file: BinaryIO, place: str) -> str | None:
    """Read the scenario's TOML from a result file, without its values. None if the file is no result of ours."""
    try:
        about = read_about((pq.read_metadata(file).metadata or {}).get(KEY), place)
    except (pa.ArrowException, OSError, ValueError):
        return None
    return about.text("scenario") if about else None
