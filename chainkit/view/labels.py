"""What the axes of a figure are called."""

import xarray as xr

#: Axis labels by the name of a coordinate or a `DataArray`.
LABELS = {
    "x": "position x / L",
    "xi": "Rindler position ξ / L",
    "time": "time t / L",
    "tau": "proper time τ / L",
    "k": "frequency k · L",
    "site": "chain site j",
    "bond": "bond before site j",
    "modes": "chain length N",
    "coupling": "coupling λ",
    "gap": "gap Ω · L",
    "acceleration": "acceleration a · L",
    "separation": "separation d / L",
    "energy_density": "energy density · L²",
    "size_of_density": "|energy density| · L²",
    "flux": "|net flux| · L²",
    "energy": "energy · L",
    "source": "source term · L²",
    "occupation": "occupation ⟨n⟩",
    "chain_occupation": "occupation ⟨c†c⟩",
    "entropy": "entanglement entropy",
}


def label_of(data: xr.DataArray) -> str:
    """Return the label of an array's values, which is empty if the array has no name."""
    label = "" if data.name is None else LABELS.get(str(data.name), str(data.name))
    # An energy per volume, or per area and time, has two more powers of L than on a line.
    in_space = data.attrs.get("dimensions") == 3 or "x3" in data.coords
    return label.replace("· L²", "· L⁴") if in_space and data.name in LABELS else label
