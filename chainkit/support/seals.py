"""A checksum of a whole netCDF file, in a line after its end, where other readers ignore it.

HDF5's own checksums leave out scalars, text and the heap that links variables to dimensions. One
wrong bit in that heap sends the library into an endless loop, so the bytes are checked before it
sees them.
"""

import hashlib
from pathlib import Path

_MARK = b"\nchainkit sha256 "


def seal(path: Path) -> None:
    with path.open("ab") as file:
        file.write(_line(path.read_bytes()))


def is_sealed(path: Path) -> bool:
    """Return whether the file ends in a seal, and raise a `ValueError` if that does not match."""
    content, size = path.read_bytes(), len(_line(b""))
    body, line = memoryview(content)[:-size], content[-size:]
    if not line.startswith(_MARK):
        return False
    if line != _line(body):
        raise ValueError("its bytes do not match their checksum")
    return True


def _line(body: bytes | memoryview) -> bytes:
    return _MARK + hashlib.sha256(body).hexdigest().encode()
