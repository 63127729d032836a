"""The library writes pictures and agents to files. These give their contents."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ._errors import Error


@contextmanager
def temporary_file(name: str) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder, name)


def svg_or_none(plot: Callable[[Path], None]) -> str | None:
    """A notebook shows the repr in place of a picture that cannot be drawn."""
    with temporary_file("picture.svg") as path:
        try:
            plot(path)
        except Error:
            return None
        return path.read_text(encoding="utf-8")
