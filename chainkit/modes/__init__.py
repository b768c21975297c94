"""A field as a finite set of modes: frequency grids, the chain and the window modes."""
