"""A folder with one file for each finished point of a sweep."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import xarray as xr

from chainkit.support.files import replacing
from chainkit.sweeps.identity import describe, digest, ingredients
from chainkit.sweeps.points import Outcome

FORMAT_VERSION = 1
_MANIFEST = "sweep.json"
_MISSES = "missed_tolerances"


class Store:
    """Opens `folder` for this function and grid, or refuses if it holds something else."""

    def __init__(
        self, folder: Path, function: Callable[..., Any], axes: dict[str, list[Any]]
    ) -> None:
        self.folder = folder
        manifest = folder / _MANIFEST
        mine = {
            "format": "chainkit sweep",
            "format_version": FORMAT_VERSION,
            "grid": {name: [describe(value) for value in values] for name, values in axes.items()},
            "function": ingredients(function),
        }
        if folder.exists() and not folder.is_dir():
            raise ValueError(f"store {folder} is a file; give a folder.")
        if manifest.exists():
            self._compare(manifest, mine)
            return
        folder.mkdir(parents=True, exist_ok=True)
        if any(not path.name.startswith((".", "point-")) for path in folder.iterdir()):
            raise ValueError(f"store {folder} holds other files; give a new or empty folder.")
        with replacing(manifest) as scratch:
            scratch.write_text(json.dumps(mine, indent=1), encoding="utf-8")

    def _compare(self, manifest: Path, mine: dict[str, Any]) -> None:
        try:
            theirs = json.loads(manifest.read_text(encoding="utf-8"))
            newer = theirs["format_version"] > FORMAT_VERSION
            changed = [
                f"{name} in the {part}" if part == "grid" else f"the function ({name})"
                for part in ("grid", "function")
                for name in sorted({*mine[part], *theirs[part]})
                if mine[part].get(name) != theirs[part].get(name)
            ]
        except (ValueError, LookupError, TypeError, AttributeError):
            raise ValueError(f"store {self.folder} has a damaged or foreign {_MANIFEST}.") from None
        if newer:
            raise ValueError(f"store {self.folder} has a newer format. Upgrade chainkit.")
        if changed:
            raise ValueError(
                f"store {self.folder} belongs to another sweep; these differ: "
                f"{', '.join(changed)}. "
                f"Give a new folder or, if its points are still valid, "
                f"delete {manifest} to reuse them."
            )

    def _path(self, point: dict[str, Any]) -> Path:
        return self.folder / f"point-{digest(describe(point))}.nc"

    def get(self, point: dict[str, Any]) -> Outcome | None:
        """Return the stored outcome, or None if it is absent or unreadable and must be redone."""
        try:
            data = xr.load_dataset(self._path(point), engine="h5netcdf")
            del data.attrs["point"]
            return Outcome(data, misses=tuple(json.loads(data.attrs.pop(_MISSES))))
        except (OSError, ValueError, LookupError):
            return None

    def put(self, point: dict[str, Any], outcome: Outcome) -> None:
        assert outcome.data is not None
        data = outcome.data.assign_attrs(
            {"point": describe(point), _MISSES: json.dumps(outcome.misses)}
        )
        with replacing(self._path(point)) as scratch:
            data.to_netcdf(scratch, engine="h5netcdf")
