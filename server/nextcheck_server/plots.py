"""The frame that every command's `--plot` draws in."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from nextcheck.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

plot_option = click.option(
    "--plot", type=click.Path(dir_okay=False, path_type=Path), help="Draw a chart into this PNG, SVG or PDF file."
)


@contextmanager
def figure_at(path: Path, size_in: tuple[float, float] = (9, 5)) -> Iterator["Figure"]:
    """A figure that is saved on leaving. Raises InputError when the file cannot be written."""
    import matplotlib
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogFormatter, LogFormatterMathtext

    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{path}: cannot draw this kind of file; end the name in .png, .svg or .pdf")
    with matplotlib.rc_context():
        # Labels hold users' text, in which $ is only a dollar sign.
        matplotlib.rcParams.update({"text.parse_math": False, "axes.grid": True, "grid.alpha": 0.3})
        figure = Figure(figsize=size_in, dpi=120, layout="constrained")
        yield figure
        # With that, the usual labels of a logarithmic axis would show as their markup.
        for axes in figure.axes:
            for axis in (axes.xaxis, axes.yaxis):
                if isinstance(axis.get_major_formatter(), LogFormatterMathtext):
                    axis.set_major_formatter("{x:g}")
                if isinstance(axis.get_minor_formatter(), LogFormatterMathtext):
                    axis.set_minor_formatter(LogFormatter())
        try:
            figure.savefig(path)
        except OSError as error:
            raise InputError(f"{path}: cannot be written ({error.strerror}); choose another place") from None
