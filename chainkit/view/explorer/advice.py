"""The explorer's status line: one short message at a time, and the remedy if there is one."""

import re

from chainkit.support import as_note
from chainkit.view.controls import ChainLength
from chainkit.view.explorer.answers import TOLERANCE
from chainkit.view.explorer.scenes import PAPER_START
from chainkit.view.explorer.shots import OFF, Shot
from chainkit.view.status import GROSS, SHORT_CHAIN, Status

# Notes that are not about the picture, or that have their own words here.
_NOT_SHOWN = ("short chain", "faint negativity", "rotating wave", "wide detector")


def advise(shot: Shot, view: str, time: float) -> Status:
    """Return whatever spoils the picture most."""
    answers, off = [one.answer for one in shot.layers], shot.off or {}
    rough, error = any(one.rough for one in answers), max(one.run.error for one in answers)
    within = f"{float(f'{100 * error:.1g}'):g}%" if error < 1 else "100% or more"
    if rough and error > TOLERANCE:
        return Status(f"Rough picture, off by about {within}; refining …", alarm=error >= GROSS)
    if shot.off is None:
        return Status("", ["The chain may be too short. It is being checked …"])
    if rough:
        return Status("", ["More is being computed …"])
    length = isinstance(shot.answer.scene.controls.get("modes"), ChainLength)
    button, remedy = "Use the whole field" * length, {"modes": None}
    shown = [off[view][shot.answer.step(time)]] if view in off else []
    if max([*shown, *off.get("occupation", [0])]) > OFF and error < GROSS:
        return Status(SHORT_CHAIN, [], True, button, remedy)
    if any(one.misses for one in answers):
        return Status(f"This is hard to compute, and may be off by {within}.", alarm=True)
    if view == "chain" and shot.run.modes is None and length:
        text = "The whole field is kept, so there is no chain."
        return Status("", [text], False, "Use a chain", {"modes": PAPER_START["modes"]})
    notes = map(as_note, shot.run.notes)
    remarks = [re.split(r"(?<=\.) ", note)[0] for note in notes if note.kind not in _NOT_SHOWN]
    remarks.append("Computed just now" + f", to within {within}" * bool(error > 1e-6) + ".")
    if "curves" in off and (spoilt := off["curves"] > OFF).any():
        later = f"The chain holds until t = {shot.answer.times[spoilt.argmax() - 1]:g}."
        return Status("", [remarks[0], later], False, button, remedy)
    return Status("", remarks[:1])
