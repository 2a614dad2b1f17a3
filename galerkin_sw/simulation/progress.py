"""The progress bar."""

from __future__ import annotations

import sys
import time
from typing import Any

from ..errors import no_warnings

#: Seconds after which a run counts as long.
DELAY = 1.0


class Progress:
    """A bar that appears once a run is long, in a terminal or a notebook, unless told otherwise."""

    def __init__(self, start: float, end: float, wanted: bool | None) -> None:
        self._start = start
        self._span = end - start
        self._bar: Any = None
        self._may_speak = wanted is not False
        if wanted is None:
            self._due = time.monotonic() + DELAY if _someone_is_watching() else float("inf")
        else:
            self._due = -float("inf") if wanted else float("inf")

    def show(self, t: float, label: str = "") -> None:
        """Move the bar to `t`, which is the simulated time unless there is a label."""
        if time.monotonic() < self._due:
            return
        done = max(0.0, min((t - self._start) / self._span, 1.0))
        if self._bar is None:
            with no_warnings():  # without widgets, a notebook gets a bar of text
                from tqdm.auto import tqdm
            form = "{l_bar}{bar}| {elapsed}<{remaining}"
            self._bar = tqdm(total=1.0, initial=done, bar_format=form)
        self._bar.set_description_str(label or f"t = {t:.4g}", refresh=False)
        self._bar.update(done - self._bar.n)

    def suggest(self, advice: str) -> None:
        """Say something to a terminal, unless the run is to be quiet."""
        if self._may_speak and getattr(sys.stderr, "isatty", bool)():
            print(advice, file=sys.stderr)

    def close(self) -> None:
        """Leave the bar as it stands."""
        if self._bar is not None:
            self._bar.close()


def _someone_is_watching() -> bool:
    ipython = sys.modules.get("IPython")
    in_notebook = ipython is not None and hasattr(ipython.get_ipython(), "kernel")
    return in_notebook or bool(getattr(sys.stderr, "isatty", bool)())
