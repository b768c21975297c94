"""What the axes of a figure are called."""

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
