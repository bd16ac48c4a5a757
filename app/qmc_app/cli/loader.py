"""Functions in Python files. Loading runs the file, so only the command line may ask for it, never a browser."""

from __future__ import annotations

import inspect
import re
import runpy
import sys
from pathlib import Path
from typing import Any

from qmc_core.errors import InputError, quote
from qmc_core.integration.calls import Integrand, own_integrand


def names_file(text: str) -> bool:
    return re.search(r"\.py(:|$)", text) is not None


def load_name(reference: str, field: str) -> Any:
    """Run the file of ``file.py:name``, and give what it calls ``name``."""
    file, _, name = reference.rpartition(":")
    if not (file and name.isidentifier()):
        raise InputError(field, f"write the file and a name in it like model.py:name, not {quote(reference)}")
    path = Path(file).expanduser().resolve()
    if not path.is_file():
        raise InputError(field, f"there is no file {quote(file, 200)}")
    sys.path.append(str(path.parent))  # so that it can import its neighbours
    try:
        names = runpy.run_path(str(path))
    except (Exception, SystemExit) as error:
        raise InputError(field, f"running {path.name} raised {type(error).__name__}: {error}") from error
    if name not in names:
        own = [key for key, value in names.items() if not (key.startswith("_") or inspect.ismodule(value))]
        raise InputError(
            field, f"{path.name} does not define {name}; it has {', '.join(own[:20]) or 'nothing'}"
        )
    return names[name]


def load_integrand(reference: str, dimension: Any = None) -> Integrand:
    """The function that ``file.py:name`` names. Without ``dimension``, it must have that attribute itself."""
    function, name = load_name(reference, "integrand"), reference.rpartition(":")[2]
    if not callable(function):
        raise InputError("integrand", f"{name} is {quote(function)}, not a function")
    return own_integrand(function, dimension, name)
