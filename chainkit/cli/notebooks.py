"""Finding and copying the packaged notebooks."""

import filecmp
import shutil
from pathlib import Path

from chainkit.support.files import replacing


def packaged() -> list[Path]:
    """Return the notebooks in order: inside the package if it came as a wheel, else beside it."""
    package = Path(__file__).parents[1]
    folder = (
        package / "notebooks" if (package / "notebooks").is_dir() else package.parent / "notebooks"
    )
    return sorted(path for path in folder.glob("[0-9][0-9]_*.ipynb") if len(path.suffixes) == 1)


def find(name: str) -> Path:
    """Return the file `name`, or the packaged notebook with this number or (part of a) name."""
    if Path(name).expanduser().is_file():
        return Path(name).expanduser()
    wanted = name.lower().removesuffix(".ipynb").replace("-", "_").replace(" ", "_")
    wanted = f"{int(wanted):02}_" if wanted.isdecimal() else wanted
    matches = [path for path in packaged() if wanted in path.stem]
    if len(matches) != 1:
        names = ", ".join(path.stem for path in matches or packaged())
        raise ValueError(
            f"NOTEBOOK {name!r} is {'ambiguous' if matches else 'unknown'}. Choose from {names}."
        )
    return matches[0]


def copy_to(folder: Path) -> list[Path]:
    """Copy the notebooks that `folder` lacks, and return those there that differ from ours."""
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"FOLDER {folder} is a file; give a folder.")
    folder.mkdir(parents=True, exist_ok=True)
    edited = []
    for source in packaged():
        target = folder / source.name
        if not target.exists():
            with replacing(target) as scratch:
                shutil.copyfile(source, scratch)
        elif not filecmp.cmp(source, target, shallow=False):
            edited.append(target)
    return edited
