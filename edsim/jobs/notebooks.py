"""Copy the planners' notebooks and their example data into a folder of the user's."""

from pathlib import Path
from typing import NamedTuple

from edsim.errors import InputError
from optimize.files import write_bytes

_PACKAGE = Path(__file__).parents[1]


class Copied(NamedTuple):
    new: list[Path]
    changed: list[Path]  # these were there already, differ from ours, and are kept


def copy_notebooks(folder: Path) -> Copied:
    """Add the files that `folder` lacks. None is ever replaced."""
    copied = Copied([], [])
    for name, original in _originals().items():
        path, content = folder / name, original.read_bytes()
        if path.exists() or path.is_symlink():
            if not path.is_file() or path.read_bytes() != content:
                copied.changed.append(path)
            continue
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            write_bytes(path, content)
        except OSError as error:
            raise InputError(
                f"{path} cannot be written: {error.strerror}. Choose another folder."
            ) from error
        copied.new.append(path)
    return copied


def example_file(name: str) -> Path:
    return _originals()[f"data/{name}"]


def _originals() -> dict[str, Path]:
    """By their names in the copy. setup.py packs a checkout's two folders into the package."""
    notebooks, data = _PACKAGE / "notebooks", _PACKAGE / "data"
    if not notebooks.is_dir():
        notebooks, data = _PACKAGE.parent / "experiments/notebooks", _PACKAGE.parent / "data"
    examples = [*sorted(data.glob("*.csv")), data / "README.md"]
    return {path.name: path for path in sorted(notebooks.glob("*.ipynb"))} | {
        f"data/{path.name}": path for path in examples
    }
