"""Numba optimises a function, and makes machine code of it, again inside every function that calls it.

Our kernels call each other many levels deep, so that repeated work was most of the first run. While a kernel
compiles, whatever it calls is here only linked, and the optimiser sees the whole once.

Numba also counts references to arrays atomically, which took a tenth of a run. Each call from Python makes
counts of its own, and no kernel starts a thread, so ours are counted plainly.

This leans on Numba's insides, so it is done only for versions that it has been tried with. Others give the
same results, more slowly.
"""

from typing import Any

import numba
from llvmlite import binding
from numba.core import codegen, event, registry
from numba.core.runtime import rtsys

TRIED = (0, 66) <= numba.version_info.short <= (0, 68)

_PLAIN_COUNTS = """
declare void @NRT_MemInfo_call_dtor(ptr)

define void @NRT_incref(ptr %count) {
  %absent = icmp eq ptr %count, null
  br i1 %absent, label %done, label %change
change:
  %old = load i64, ptr %count
  %new = add i64 %old, 1
  store i64 %new, ptr %count
  br label %done
done:
  ret void
}

define void @NRT_decref(ptr %count) {
  %absent = icmp eq ptr %count, null
  br i1 %absent, label %done, label %change
change:
  %old = load i64, ptr %count
  %new = sub i64 %old, 1
  store i64 %new, ptr %count
  %last = icmp eq i64 %new, 0
  br i1 %last, label %free, label %done
free:
  call void @NRT_MemInfo_call_dtor(ptr %count)
  br label %done
done:
  ret void
}
""".replace("i64", f"i{numba.core.config.MACHINE_BITS}")


class _NoEnvironment:
    """A code generator for a function that Python never calls, and so needs no environment."""

    def __init__(self, generator: Any) -> None:
        self._generator = generator

    def __getattr__(self, name: str) -> Any:
        return getattr(self._generator, name)

    def set_env(self, name: str, environment: Any) -> None:
        pass


class _LinkedOnly(codegen.JITCodeLibrary):
    @property
    def codegen(self) -> Any:
        return _NoEnvironment(self._codegen)

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Whole(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        super()._optimize_final_module()
        module = self._final_module
        if any(function.name.startswith("_ZN7cpython5srgps") for function in module.functions):
            counts = binding.parse_assembly(_PLAIN_COUNTS)
            counts.triple, counts.data_layout = module.triple, module.data_layout
            module.link_in(counts)
            for function in map(module.get_function, ("NRT_incref", "NRT_decref")):
                function.linkage = "internal"  # So that no other code in the process takes them.


class _Nesting(event.Listener):
    """Numba compiles under one lock, so one list serves every thread."""

    def __init__(self) -> None:
        self._open: list[bool] = []  # For each compilation under way: whether it is only to be linked.
        self._ours = False

    def on_start(self, started: Any) -> None:
        dispatcher = started.data["dispatcher"]
        self._ours = self._ours if self._open else dispatcher.py_func.__module__.startswith("srgps.")
        self._open.append(self._ours and bool(dispatcher.targetoptions.get("no_cpython_wrapper")))
        self._choose()

    def on_end(self, ended: Any) -> None:
        self._open.pop()
        self._choose()

    def _choose(self) -> None:
        generator: Any = registry.cpu_target.target_context.codegen()
        ours = _LinkedOnly if self._open and self._open[-1] else _Whole
        generator._library_class = ours if self._open and self._ours else codegen.JITCodeLibrary


def load_quickly(dispatcher: Any) -> Any:
    """Let a kernel load from the cache without first importing all that compiling would need,
    such as SciPy.
    """
    if TRIED and hasattr(dispatcher, "_cache"):
        cache = dispatcher._cache

        def load_overload(signature: Any, context: Any) -> Any:
            rtsys.initialize(context)
            with cache._guard_against_spurious_io_errors():
                return cache._load_overload(signature, context)

        cache.load_overload = load_overload
    return dispatcher


if TRIED:
    event.register("numba:compile", _Nesting())
