"""Commands, flags, blocks and Python names may be added, but none of the release's may go."""

import inspect
import pkgutil
from pathlib import Path

import click
import pytest

import srgps
from release import stored
from srgps import shipped
from srgps.cli.main import program as command_line

SURFACE, CHOICES, IMPORTS, PROGRAMS = (
    stored(f"{name}.json") for name in ("surface", "choices", "imports", "programs")
)
SURFACE["command receive"].remove("--iq")  # Its help mentioned this flag of `simulate`, but it never took it.


def names(kind):
    return [key.split()[1] for key in SURFACE if key.startswith(f"{kind} ")]


def choices(kind, name):
    return {key.split()[2]: words for key, words in CHOICES.items() if key.startswith(f"{kind} {name} ")}


@pytest.mark.parametrize("name", names("command"))
def test_a_command_keeps_its_flags_and_their_words(name):
    context = click.Context(command_line)
    command = command_line.get_command(context, name)
    options = {flag: option for option in command.get_params(context) for flag in option.opts}
    assert {*SURFACE[f"command {name}"], *choices("command", name)} - set(options) == set()
    for flag, words in choices("command", name).items():
        for word in words:
            options[flag].type.convert(word, options[flag], context)


@pytest.mark.parametrize("name", names("block"))
def test_a_block_keeps_its_parameters_and_their_words(name, program):
    """GNU Radio Companion would silently put the default in place of a saved value that it does not know."""
    program("grcc")
    import yaml

    block = yaml.safe_load((shipped.BLOCKS / f"{name}.block.yml").read_text())
    parameters = {parameter["id"]: parameter for parameter in block["parameters"]}
    assert block["id"] == name and set(SURFACE[f"block {name}"]) - set(parameters) == set()
    for parameter, words in choices("block", name).items():
        assert set(words) <= set(parameters[parameter]["options"])


def test_the_package_keeps_its_names():
    assert set(SURFACE["names"]) <= set(srgps.__all__)
    assert all(getattr(srgps, name) for name in SURFACE["names"])
    assert set(SURFACE["Solution"]) <= set(dir(srgps.Solution.read("solution.csv")))
    assert issubclass(srgps.InputError, srgps.SrgpsError) and issubclass(srgps.InputError, ValueError)


@pytest.mark.parametrize("name", IMPORTS)
def test_a_name_that_was_shown_imports_and_takes_the_same_calls(name, program):
    if name.startswith("srgps.blocks"):
        program("grcc")
    thing = pkgutil.resolve_name(name)
    if IMPORTS[name] is not None:
        signature, (positional, keywords) = inspect.signature(thing), IMPORTS[name]
        bound = signature.bind(*positional, **{keyword: keyword for keyword in keywords})
        assert [bound.arguments.get(each) for each in positional] == positional
        assert set(keywords) <= set(signature.parameters)


@pytest.mark.parametrize("name", PROGRAMS)
def test_an_example_of_the_release_runs(name, program):
    if "srgps.blocks" in PROGRAMS[name]:
        program("grcc")
    Path("rinex_samples").symlink_to(shipped.sample(""))
    exec(compile(PROGRAMS[name], name, "exec"), {"__name__": "__main__"})
