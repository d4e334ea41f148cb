"""Limits on input, all far above real use. They keep a damaged or hostile file from taking time or memory."""

KIB, MIB, GIB = 2**10, 2**20, 2**30

MAX_LINE_BYTES = 4 * KIB
#: A header, or the text from one epoch or ephemeris to the next.
MAX_RECORD_BYTES = MIB
MAX_EPOCH_SATELLITES = 256
MAX_OBSERVATION_TYPES = 128  # For one system.
MAX_EPHEMERIDES = 1_000_000  # In one file.

MAX_TOML_BYTES = MIB
#: Almanacs, configurations and other files that are read whole.
MAX_TEXT_BYTES = 16 * MIB
#: CSV tables, and ANTEX, SP3 and NetCDF files.
MAX_TABLE_BYTES = 256 * MIB
#: The arrays in a NetCDF file.
MAX_DATASET_BYTES = 4 * GIB

#: A compressed file may grow to `FREE_EXPANSION_BYTES`, plus `MAX_EXPANSION` times the part read so far.
MAX_EXPANSION = 250
FREE_EXPANSION_BYTES = 64 * MIB
MAX_DECOMPRESSED_BYTES = 256 * GIB
MAX_CONTAINERS = 4  # One inside another.


def size_text(size: int) -> str:
    """A limit as messages give it."""
    unit, name = next(
        pair for pair in ((GIB, "GiB"), (MIB, "MiB"), (KIB, "KiB"), (1, "bytes")) if size >= pair[0]
    )
    return f"{size / unit:g} {name}"
