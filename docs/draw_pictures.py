"""Draw the manual's pictures anew, from the code of its pages and from the demos.

    python docs/draw_pictures.py                                # all of them
    python docs/draw_pictures.py docs/floods.md demos/weir.py   # only these

What the page name.md saves goes to pictures/name/, and what a demo saves to pictures/.
The demos of laboratory flumes need their records, in the folder GALERKIN_SW_DATA.
"""

import contextlib
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
from PIL import Image

DOCS = Path(__file__).resolve().parent
PICTURES = DOCS / "pictures"
RECORDS = {"flume": "composite_beach", "dingemans": "dingemans"}

#: The shape of a page's pictures, which suits the column of text.
STYLE = {"figure.figsize": (8, 3.2), "savefig.dpi": 150}


def run_page(page: Path) -> None:
    """Run the examples of a page as one script."""
    blocks = re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    with plt.rc_context(STYLE):
        exec("\n".join(blocks), {"__name__": "example"})
    plt.close("all")


def draw(source: Path) -> None:
    """Run a page or a demo in a scratch folder, and keep the pictures that it saves."""
    command = [sys.executable, source]
    if source.suffix == ".py" and source.stem in RECORDS:
        if "GALERKIN_SW_DATA" not in os.environ:
            print(f"{source.name} is left out, since GALERKIN_SW_DATA is not set.")
            return
        command.append(
            Path(os.environ["GALERKIN_SW_DATA"], RECORDS[source.stem]).resolve()
        )
    folder = PICTURES / source.stem if source.suffix == ".md" else PICTURES
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        if source.suffix == ".md":
            run_page(source)
        else:
            subprocess.run(command, check=True)
        for path in Path().glob("*.png"):
            folder.mkdir(exist_ok=True)
            shrink(path, folder / path.name)


def shrink(path: Path, target: Path) -> None:
    """Save a picture with a palette of 256 colours, which makes it far smaller."""
    with Image.open(path) as picture:
        picture.convert("RGB").quantize(256).save(target, optimize=True)


def all_sources() -> list[Path]:
    """Return the pages and the demos that save a picture."""
    paths = sorted([*DOCS.glob("*.md"), *DOCS.parent.glob("demos/*.py")])
    return [path for path in paths if "savefig(" in path.read_text("utf-8")]


if __name__ == "__main__":
    plt.switch_backend("Agg")
    for each in [Path(name).resolve() for name in sys.argv[1:]] or all_sources():
        draw(each)
