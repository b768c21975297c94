"""Panels, Fourier integrals, recurrences, integrators and number bases. No physics."""
