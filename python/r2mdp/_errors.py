"""The package's exceptions and warnings. The compiled part calls `exception` and `warn`."""

import logging
import re
import sys
import warnings
from types import FrameType


class Error(Exception):
    """The base of the package's exceptions. `state` and `action` name the place of the fault, if it has one."""

    state: str | None = None
    action: str | None = None


class InputError(Error, ValueError):
    """A model, a table, a number or a plug-in's answer is wrong."""


class UsageError(Error, ValueError):
    """A keyword has no meaning in this call, or keywords contradict each other."""


class FileError(Error, OSError):
    """A file cannot be read or written."""


class ConvergenceError(Error, RuntimeError):
    """The values are not finite, or did not converge."""


class LawError(Error, AssertionError):
    """A plug-in breaks a law. The message has a counterexample."""


class InternalError(Error, RuntimeError):
    """r2mdp has a bug."""


class R2mdpWarning(UserWarning):
    """Something is doubtful about an input or an answer."""


_CHOICES = "axes|constraint|method|perturb|rect|set|support|zero-rows"


def in_python_terms(message: str) -> str:
    """The library's messages name the command's flags, and the lines of a table."""
    message = re.sub(r"\blaws::\w+", "r2mdp.check_laws", message)
    message = re.sub(r"(?<!\S)--column (\w+)=(\w*)", r'column={"\1": "\2"}', message)
    message = re.sub(r"(?<!\S)--set(?=$| changes| needs| is )", "`uncertainty`", message)
    message = re.sub(rf"(?<!\S)--({_CHOICES}) (?!needs|is |are |and |cannot)([a-z][a-z0-9-]*)", r'--\1="\2"', message)
    message = re.sub(r"(?<!\S)--([a-z][a-z-]*)(?=(=)?)", _keyword, message)
    return re.sub(r"^(the [a-z ]+), line (\d+)", _row, message)


def _keyword(flag: re.Match[str]) -> str:
    name = flag[1].replace("-", "_")
    return name if flag[2] else f"`{name}`"


def _row(place: re.Match[str]) -> str:
    row = int(place[2]) - 2
    return place[1] if row < 0 else f"{place[1]}, row {row}"


def exception(name: str, message: str, state: str | None, action: str | None) -> Error:
    error: Error = globals()[name](in_python_terms(message))
    error.state, error.action = state, action
    return error


def warn(message: str, is_note: bool = False) -> None:
    """A note only says how a table was read."""
    if is_note:
        logging.getLogger("r2mdp").info(in_python_terms(message))
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(in_python_terms(message), R2mdpWarning, stacklevel=level)
