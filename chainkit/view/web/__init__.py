"""What runs in the browser: the explorer's player, and the reader of a page without a kernel."""

import re
from pathlib import Path

import anywidget
import traitlets

_FOLDER = Path(__file__).parent
_IMPORT = re.compile(r'^import [^;]* from "\./(\w+)\.js";$', re.MULTILINE)


def script(entry: str) -> str:
    """Return a module after all that it imports, as one text. Their names must all differ."""
    texts: dict[str, str] = {}

    def add(name: str) -> None:
        if name not in texts:
            text = (_FOLDER / f"{name}.js").read_text("utf-8")
            for needed in _IMPORT.findall(text):
                add(needed)
            texts[name] = re.sub(r"(?m)^export (?!default)", "", _IMPORT.sub("", text))

    add(entry)
    return "\n".join(texts.values())


def style(*names: str) -> str:
    return "\n".join((_FOLDER / f"{name}.css").read_text("utf-8") for name in names)


class Canvas(anywidget.AnyWidget):
    """Plays a `film`. The browser reports its `time` only when that has come to rest.

    Attributes:
        outdated: Whether the controls have left the position that the film shows.
        address: The query of a link to this position.
    """

    _esm, _css = script("widget"), style("player", "board")

    film = traitlets.Dict().tag(sync=True)
    time = traitlets.CFloat().tag(sync=True)
    playing = traitlets.Bool().tag(sync=True)
    view = traitlets.Unicode().tag(sync=True)
    outdated = traitlets.Bool().tag(sync=True)
    address = traitlets.Unicode().tag(sync=True)
