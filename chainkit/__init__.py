"""Exact radiation of Unruh-DeWitt detectors at any coupling, by chain mapping."""

from chainkit.model.bath import Bath
from chainkit.model.detectors import Oscillator, TwoLevel
from chainkit.model.fields import Thermal, Unruh, Vacuum
from chainkit.model.problem import TooLargeError
from chainkit.model.smearings import Gaussian, Lorentzian
from chainkit.model.switching import Pulse
from chainkit.modes.chain import Chain, map_to_chain
from chainkit.run import Run
from chainkit.simulation import ToleranceWarning, simulate
