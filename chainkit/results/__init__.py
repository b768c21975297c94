"""A finished run: its observables, its notes and its file."""
