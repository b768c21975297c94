"""What each kind of work costs, in seconds of a nominal machine."""

from chainkit.model.problem import Problem
from chainkit.modes.window import Outline


def window(problem: Problem, outline: Outline) -> float:
    (rows, columns), modes = outline.shape, outline.modes
    seconds = 1e-3 + rows * 3e-8 * len(outline.clock.nodes) + rows * columns * modes * 1.5e-9
    return seconds + problem.radiation * 3e-4 * modes * (1 + modes / 40)  # Checking the density.
