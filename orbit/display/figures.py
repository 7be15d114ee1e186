"""Making and saving figures, without a display or pyplot's global state."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager

from matplotlib.figure import Figure

from orbit.formats.output import claimed, format_of

_FORMATS = ("png", "pdf", "svg", "jpg", "jpeg")


class _NotebookFigure(Figure):
    """A notebook shows it as a picture, even where pyplot has never been imported."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


@contextmanager
def figure(path: str | os.PathLike[str] | None, overwrite: bool = False) -> Iterator[Figure]:
    """Yield a figure to draw on. If there is a path, it is checked first and the figure saved at the end."""
    drawing = _NotebookFigure(figsize=(11, 8), dpi=110, layout="constrained")
    if path is None:
        yield drawing
        return
    extension = format_of(path, _FORMATS)
    with claimed(path, overwrite) as partial:
        yield drawing
        drawing.savefig(partial, format=extension)


def plain(text: object) -> str:
    """Users' text as a label: a dollar sign must not start a formula."""
    return str(text).replace("$", r"\$")


def time_unit(span_s: float) -> tuple[str, float]:
    """The name and length of a unit that suits an axis."""
    return ("days", 86_400.0) if span_s > 3 * 86_400 else ("hours", 3600.0) if span_s > 7200 else ("minutes", 60.0)
