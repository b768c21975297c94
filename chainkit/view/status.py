"""The line under a picture. It leads with whatever spoils the picture most."""

import html
import math
from collections.abc import Sequence
from dataclasses import dataclass

from chainkit.results.run import Run
from chainkit.support import as_note

_GROSS = 0.1  # A solver error above this outweighs a chain that is too short.


@dataclass(frozen=True)
class Status:
    lead: str = ""
    sentences: Sequence[str] = ()
    alarm: bool = False

    def html(self) -> str:
        colour = "color: var(--jp-error-color1, #c62828)" if self.alarm else ""
        return (
            f'<div role="status" style="line-height: 1.3"><b style="{colour}">'
            f"{html.escape(self.lead)}</b> {html.escape(' '.join(self.sentences))}</div>"
        )


def judge(
    run: Run | None,
    misses: Sequence[str] = (),
    until: float = math.inf,
    rough: float = 0.0,
    remarks: Sequence[str] = (),
) -> Status:
    """Report on a picture of `run`.

    Args:
        misses: The missed tolerances of all the runs in the picture.
        until: The last time that the picture shows.
        rough: The picture's error, if a finer one will follow.
        remarks: What else there is to say.
    """
    faults = ["A calculation missed its tolerance."] if misses else []
    if run is None:
        return Status(" ".join(faults), [*misses, *remarks], bool(faults))
    estimate = [f"Estimated solver error {run.error:.0e}."]
    if rough:
        faults = [f"Rough picture, with an estimated error of {percent(rough)}; refining …"]
        estimate = []
    elif not run.error <= run.tolerance:
        faults, estimate = estimate, []
    notes = map(as_note, run.notes)  # A user may have appended plain text.
    echoes = [one for one in notes if one.kind == "short chain" and one.numbers["onset"] <= until]
    if echoes:
        gross = not estimate and not (rough or run.error) < _GROSS
        faults.insert(int(gross), "The chain is too short for this picture.")
    others = [*(note for note in run.notes if note not in echoes), *remarks]
    if not faults:
        return Status(estimate[0], others)
    slight = 0 < rough < _GROSS and not echoes and not misses  # As in most of a drag.
    return Status(" ".join(faults), [*echoes, *misses, *estimate, *others], alarm=not slight)


def percent(error: float) -> str:
    return f"{float(f'{100 * error:.1g}'):g}%" if error < 1 else "100% or more"
