"""A line of progress on standard error."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic
from typing import Any

from ._errors import UsageError

_DELAY_SECONDS = 1.0


@contextmanager
def showing_progress(keywords: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Gives the keywords with a function for `progress`, or with none. The line is cleared at the end."""
    wanted, start, width = keywords.get("progress"), monotonic(), 0
    if wanted is None:
        wanted = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not (callable(wanted) or isinstance(wanted, bool)):
        raise UsageError(f"progress must be True, False or a function, not {wanted!r}")

    def show(status: str) -> None:
        nonlocal width
        if (seconds := monotonic() - start) >= _DELAY_SECONDS:
            line = f"{seconds:.0f} s: {status}".ljust(width)
            width = len(line)
            print(f"\r{line}", end="", file=sys.stderr, flush=True)

    try:
        yield keywords | {"progress": show if wanted is True else wanted or None}
    finally:
        if width:
            print(f"\r{'':{width}}\r", end="", file=sys.stderr, flush=True)
