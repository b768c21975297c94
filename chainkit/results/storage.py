"""Runs as netCDF files. `docs/files.md` describes the format."""

import json
import os
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from chainkit.engines.result import History, Snapshots, Solution
from chainkit.model.fields import Field
from chainkit.model.problem import Problem
from chainkit.model.records import from_record, to_record
from chainkit.modes.star import Star
from chainkit.modes.window import Frame
from chainkit.numerics.panels import Panels
from chainkit.results.run import Run
from chainkit.support.arrays import Array
from chainkit.support.files import as_path, replacing
from chainkit.version import __version__

FORMAT = "chainkit run"
FORMAT_VERSION = 1
_PARTS = "real_imaginary"
_DIAGNOSTIC = "diagnostic_"


def save(run: Run, path: str | os.PathLike[str]) -> None:
    data = _to_dataset(run)
    checksums = {name: {"fletcher32": True} for name in data.data_vars if data[name].ndim}
    with replacing(as_path("path", path)) as scratch:
        data.to_netcdf(scratch, engine="h5netcdf", encoding=checksums)


def load(path: str | os.PathLike[str]) -> Run:
    """Return the run that `Run.save` wrote to `path`, with every observable.

    Raises:
        ValueError: If the file is damaged, is not a chainkit run, or has a newer format.
    """
    file = as_path("path", path)
    data = _read(file)
    if data.attrs.get("format") != FORMAT:
        raise ValueError(f"path {file} is a netCDF file, but not a chainkit run.")
    try:
        version = int(data.attrs["format_version"])
        if version <= FORMAT_VERSION:
            return _from_dataset(data)
    except (LookupError, TypeError, ValueError) as error:
        raise ValueError(f"path {file} is incomplete or cannot be rebuilt: {error}.") from error
    raise ValueError(
        f"path {file} has the newer format version {version}; this chainkit {__version__} reads "
        f"up to version {FORMAT_VERSION}. Upgrade chainkit."
    )


def _read(file: Path) -> xr.Dataset:
    if not file.is_file():
        raise FileNotFoundError(f"path {file} is not a file.")
    with file.open("rb") as stream:
        if stream.read(8) != b"\x89HDF\r\n\x1a\n":
            raise ValueError(
                f"path {file} is empty or not a chainkit run, which is a netCDF-4 file."
            )
    try:
        return xr.load_dataset(file, engine="h5netcdf", phony_dims="sort", decode_times=False)
    except (OSError, RuntimeError, LookupError, ValueError) as error:
        raise ValueError(
            f"path {file} is truncated or damaged ({error}). Copy or save it again."
        ) from error


def _variable(dims: str, values: Array) -> tuple[list[str], Array]:
    """netCDF has no complex numbers, so they get a last axis of length two."""
    if np.iscomplexobj(values):
        return [*dims.split(), _PARTS], np.stack([values.real, values.imag], axis=-1)
    return dims.split(), values


def _to_dataset(run: Run) -> xr.Dataset:
    solution = run._solution
    frame, star, moments = solution.frame, solution.frame.star, solution.moments
    variables: dict[str, Any] = {
        "occupation": run.occupation,
        "detector_state": _variable("time row column", solution.state),
        "frequencies": _variable("mode", star.frequencies),
        "amplitudes": _variable("detector mode", star.amplitudes),
        "basis": _variable("mode window", frame.basis),
        **{_DIAGNOSTIC + str(name): array for name, array in run.diagnostics.items()},
    }
    attributes = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "chainkit_version": __version__,
        "parameters": json.dumps(
            {
                "detectors": to_record(run.detectors),
                "field": to_record(run.field),
                "modes": run.modes,
            }
        ),
        "method": run.method,
        "tolerance": run.tolerance,
        "error": run.error,
        "notes": json.dumps(run.notes, ensure_ascii=False),
        "epoch": frame.epoch,
        "origin": star.origin,
    }
    if star.sites is not None:
        variables["sites"] = _variable("site mode", star.sites)
    if star.grid is not None and star.spectra is not None:
        variables["grid_edges"] = _variable("grid_edge", star.grid.edges)
        variables["spectra"] = _variable(
            "grid" if star.sites is None else "grid mode", star.spectra
        )
    if isinstance(moments, History):
        variables["clock_edges"] = _variable("clock_edge", moments.clock.edges)
        variables["drive"] = _variable("node detector window", moments.drive)
        variables["source"] = _variable("node detector window", moments.source)
    else:
        variables["snapshot_times"] = _variable("snapshot", moments.times)
        variables["normal"] = _variable("snapshot window window_2", moments.normal)
        variables["anomalous"] = _variable("snapshot window window_2", moments.anomalous)
        variables["interaction"] = _variable("snapshot", moments.interaction)
    return xr.Dataset(variables, run.detector_state.coords, attributes)


def _from_dataset(data: xr.Dataset) -> Run:
    def array(name: str) -> Array:
        values = np.ascontiguousarray(data[name].values)
        return values.view(complex)[..., 0] if _PARTS in data[name].dims else values

    def panels(edges: str, nodes: str, closed: bool) -> Panels:
        return Panels(array(edges), data.sizes[nodes] // (len(data[edges]) - 1), closed)

    attributes, parameters = data.attrs, json.loads(data.attrs["parameters"])
    field = from_record(parameters["field"])
    problem = Problem(
        from_record(parameters["detectors"]), field, array("time"), parameters["modes"]
    )
    spatial = isinstance(field, Field)
    star = Star(
        array("frequencies"),
        array("amplitudes"),
        None if problem.modes is None else array("sites"),
        panels("grid_edges", "grid", closed=False) if spatial else None,
        array("spectra") if spatial else None,
        float(attributes["origin"]),
    )
    moments: History | Snapshots
    if "normal" in data:
        moments = Snapshots(*map(array, ["snapshot_times", "normal", "anomalous", "interaction"]))
    else:
        moments = History(
            panels("clock_edges", "node", closed=True), array("drive"), array("source")
        )
    names = [name for name in map(str, data) if name.startswith(_DIAGNOSTIC)]
    solution = Solution(
        attributes["method"],
        array("detector_state"),
        Frame(star, array("basis"), float(attributes["epoch"])),
        moments,
        xr.Dataset({name.removeprefix(_DIAGNOSTIC): data[name] for name in names}),
        tuple(json.loads(attributes["notes"])),
    )
    return Run(problem, solution, float(attributes["tolerance"]), float(attributes["error"]))
