"""What GNU Radio Companion does with these blocks in its editor, beyond what a definition can say.

A definition's `asserts` see only values, and not whether a slider is behind one. So `review` is called from
there, and finds the editor's block among its callers.
"""

import functools
import inspect
import numbers
from typing import Any

from srgps.errors import InputError

_SETTINGS, _SIMULATOR = "srgps_settings", "srgps_simulator_source"


def review(*live: str) -> bool:
    """Refuse a control on any parameter but the `live` ones, and show numbers as they are written."""
    if block := _calling_block():
        variables = {each.name: each for each in block.parent_flowgraph.get_variables()}
        for key, parameter in block.params.items():
            if key not in ("id", *live) and (control := _control_behind(parameter, variables)):
                others = " and ".join(block.params[each].name for each in live)
                block.add_error_message(
                    f"{parameter.name} cannot change while the flowgraph runs, but it follows {control}. "
                    f"Give it a Variable or a Parameter.{f' Here {others} can change.' if live else ''}"
                )
            if hasattr(parameter, "pretty_print"):
                parameter.pretty_print = functools.partial(_plain_text, parameter)
    return True


def review_fields(record: str, fields: str, truth_from: str, truth: str) -> bool:
    """Say in the editor what a Record to Floats block would say when it is made."""
    from srgps.blocks.fields import Fields
    from srgps.formats.tables.truth import Truth

    if block := _calling_block():
        blocks = block.parent_flowgraph.iter_enabled_blocks()
        if truth_from == "simulator" and (truth, _SIMULATOR) not in [
            (each.name, each.key) for each in blocks
        ]:
            block.add_error_message(f"Truth is {truth!r}, but must be the ID of a Simulator Source.")
        try:
            Fields(str(record), fields, None if truth_from == "none" else Truth(truth, {}))
        except InputError as error:
            block.add_error_message(f"Fields: {error}")
    return True


def _calling_block() -> Any:
    frame = inspect.currentframe()
    while frame and not getattr(frame.f_locals.get("self"), "is_block", False):
        frame = frame.f_back
    return frame and frame.f_locals["self"]


def _control_behind(parameter: Any, variables: dict[str, Any]) -> str:
    """The ID of a slider, or the like, on which a parameter depends; or nothing."""
    from gnuradio.grc.core.utils.expr_utils import get_variable_dependencies

    for name in sorted(get_variable_dependencies(parameter.to_code(), variables)):
        variable = variables[name]
        if "gui_hint" in variable.params or variable.key == "variable_function_probe":
            return str(name)
        if variable.key != _SETTINGS:  # That is reviewed by itself.
            rest = {key: each for key, each in variables.items() if key != name}
            for inner in variable.params.values():
                if control := _control_behind(inner, rest):
                    return control
    return ""


def _plain_text(parameter: Any) -> str:
    """The editor would show 0.2 as `200m`, which beside a length reads as 200 metres."""
    value = parameter.get_evaluated()
    parts = value if isinstance(value, list | tuple) else [value]
    if parameter.options or not all(isinstance(x, numbers.Real) and not isinstance(x, bool) for x in parts):
        return str(type(parameter).pretty_print(parameter))
    return str(parameter.truncate(", ".join(f"{float(part):.10g}" for part in parts)))
