"""Modes and detectors in, moments out."""
