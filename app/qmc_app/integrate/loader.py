"""Functions in Python files. Loading runs the file, so only the command line may ask for it, never a browser."""

from __future__ import annotations

import re
import runpy
import sys
from pathlib import Path
from typing import Any

from qmc_core.errors import InputError, quote
from qmc_core.integration.calls import Integrand, check_function

_FIELD = "integrand"


def names_file(text: str) -> bool:
    return re.search(r"\.py(:|$)", text) is not None


def load_integrand(reference: str, dimension: Any = None) -> Integrand:
    """The function that ``file.py:name`` names. Without ``dimension``, it must have that attribute itself."""
    file, _, name = reference.rpartition(":")
    if not (file and name.isidentifier()):
        raise InputError(_FIELD, f"write the file and the function like model.py:payoff, not {quote(reference)}")
    path = Path(file).expanduser().resolve()
    if not path.is_file():
        raise InputError(_FIELD, f"there is no file {quote(file, 200)}")
    sys.path.append(str(path.parent))  # so that it can import its neighbours
    try:
        names = runpy.run_path(str(path))
    except (Exception, SystemExit) as error:
        raise InputError(_FIELD, f"running {path.name} raised {type(error).__name__}: {error}") from error
    function = names.get(name)
    if not callable(function):
        own = [key for key, value in names.items() if getattr(value, "__module__", None) == names["__name__"]]
        raise InputError(_FIELD, f"{path.name} has no function {name}; it has {', '.join(own) or 'none'}")
    return own_integrand(function, dimension, name)


def own_integrand(function: Any, dimension: Any = None, name: str = "") -> Integrand:
    """A user's Python function, with its name and dimension."""
    dimension = check_function(function, getattr(function, "dimension", None) if dimension is None else dimension)
    if isinstance(function, Integrand):
        return function
    return Integrand(name or getattr(function, "__name__", "function"), dimension, function)
