"""Safe files: a crash leaves either the old one or the new one, and a seal shows damage."""

import hashlib
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

_MARK = b"\nchainkit sha256 "


def as_path(name: str, value: object) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise TypeError(f"{name} must be a str or a Path, not {value!r}.")
    return Path(value).expanduser()


@contextmanager
def replacing(path: Path, exclusive: bool = False) -> Iterator[Path]:
    """Give a scratch path beside `path`, and move it there if the block succeeds.

    Of several `exclusive` writers only the first succeeds, and the others get a `FileExistsError`.
    """
    path = path.resolve()
    if path.is_dir():
        raise IsADirectoryError(f"path {path} is a folder; give the name of a file.")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"path {path} is in a folder that does not exist; create it first.")
    scratch = path.with_name(f".{path.name[:100]}.{uuid.uuid4().hex[:8]}.partial")
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        if exclusive:
            try:
                os.link(scratch, path)
                return
            except OSError:  # It exists, or this file system has no links.
                path.touch(exist_ok=False)
        if path.exists():
            shutil.copymode(path, scratch)
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_sealed(path: Path, dataset: Any) -> None:
    """Write a netCDF file, with a checksum of it all in a last line that other readers ignore.

    HDF5's own checksums leave out scalars, text and the heap that links variables to dimensions.
    One wrong bit in that heap sends the library into an endless loop, so the bytes are checked
    before it sees them. The file is built in memory, because a full disk crashes the library.
    """
    content = dataset.to_netcdf(engine="h5netcdf")
    with path.open("wb") as file:
        file.writelines([content, _line(content)])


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
