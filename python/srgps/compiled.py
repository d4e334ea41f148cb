"""The `kernel` decorator: Numba compilation that happens once, with a message."""

import functools
import hashlib
import os
import re
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.errors import NumbaExperimentalFeatureWarning

from srgps import linking
from srgps.errors import log

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba remarks on every record that begins as another does, although it then compiles for the right one.
warnings.filterwarnings("ignore", "(?s).*has been considered a subtype", NumbaExperimentalFeatureWarning)

#: An index of this type is not tested for being negative, which lets a short loop use the vector units.
uint: Any = np.uint64

_LOCK = threading.Lock()
_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(rb"^from srgps\.([\w.]+) import", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile a function on first use. It releases the GIL, and divides by zero as NumPy does."""
    return _compile(function)


def vector_kernel(function: Function) -> Function:
    """A kernel whose sums may be reordered, so that they use the processor's vector units."""
    return _compile(function, fastmath={"reassoc", "contract"})


def fused_kernel(function: Function) -> Function:
    """A kernel that may multiply and add in one step. Reordering would make divisions of its reciprocals."""
    return _compile(function, fastmath={"contract"})


def checked_kernel(function: Function) -> Function:
    """A kernel that checks every index, for code that reads untrusted bytes."""
    return _compile(function, boundscheck=True)


def _compile(function: Function, **options: Any) -> Function:
    wrapper: Any = _Kernel(function, options)
    return cast(Function, functools.update_wrapper(wrapper, function))


class _Kernel:
    """Called from Python, it is compiled code from the cache. Called from a kernel, it is built into that."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self._function = function
        self._options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self._outer(*arguments, **named)

    @property
    def folder(self) -> Path:
        """Numba notices a change to a kernel's own file only, although it builds in the kernels and constants
        that the file imports. A folder named after all of those sources cannot hold stale code.
        """
        return cache_root() / _fingerprint(Path(self._function.__code__.co_filename))

    @functools.cached_property
    def _outer(self) -> Any:
        config: Any = numba.config
        with _LOCK:
            usual, config.CACHE_DIR = config.CACHE_DIR, str(self.folder)
            try:
                return linking.load_quickly(numba.njit(cache=True, **self._options)(self._function))
            finally:
                config.CACHE_DIR = usual

    @functools.cached_property
    def _inner(self) -> Any:
        return numba.njit(**self._options, **dict[str, Any](no_cpython_wrapper=True))(self._function)

    @property
    def _numba_type_(self) -> Any:
        return self._inner._numba_type_


@functools.cache
def _source(path: Path) -> tuple[bytes, list[Path]]:
    """A module's text, and the modules of this package that it imports names from."""
    text = path.read_bytes() if path.is_file() else b""
    return text, [_PACKAGE / (name.decode().replace(".", "/") + ".py") for name in _IMPORT.findall(text)]


@functools.cache
def _fingerprint(path: Path) -> str:
    paths = [path]
    for known in paths:
        paths.extend(other for other in dict.fromkeys(_source(known)[1]) if other not in paths)
    return hashlib.sha256(b"".join(_source(known)[0] for known in paths)).hexdigest()[:12]


@functools.cache
def cache_root() -> Path:
    """The first folder that can be written: the one asked for, the package's own, or the user's."""
    user = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "gr-srgps"
    asked = [Path(os.environ["NUMBA_CACHE_DIR"])] if os.environ.get("NUMBA_CACHE_DIR") else []
    for folder in (*asked, _PACKAGE / "__pycache__" / "kernels", user):
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    print("warning: no folder can keep compiled code. Set NUMBA_CACHE_DIR to one.", file=sys.stderr)
    return Path(tempfile.mkdtemp(prefix="gr-srgps-"))


def is_compiled(function: Callable[..., Any]) -> bool:
    """Whether a kernel is in the cache."""
    return any(cast(_Kernel, function).folder.rglob(f"*.{function.__name__}-*.nbi"))


class _Announcer(event.Listener):
    """Says which part of the package is being compiled, since that can take a while."""

    def __init__(self) -> None:
        self._named: set[str] = set()

    def on_start(self, started: Any) -> None:
        dispatcher = started.data["dispatcher"]
        module = dispatcher.py_func.__module__
        if module.startswith("srgps.") and not dispatcher.targetoptions.get("no_cpython_wrapper"):
            self.announce(module.split(".")[-2])

    def on_end(self, ended: Any) -> None:
        """Nothing follows: the work itself starts at once."""

    def announce(self, part: str) -> None:
        """Name a part, unless that has been done."""
        if not self._named:
            log.info("Compiling for this machine. This happens once, and can take a minute.")
        if part not in self._named:
            self._named.add(part)
            log.info("  compiling %s", part)


announcer = _Announcer()
event.register("numba:compile", announcer)
