"""`gr-srgps companion`: GNU Radio Companion with these blocks."""

import os
import re
import shutil
import signal
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

import click

from srgps import shipped
from srgps.errors import InputError, SrgpsError, log, suggestion
from srgps.files.atomic import AtomicFile

_EXAMPLES = {path.stem: path for path in sorted(shipped.EXAMPLES.glob("*.grc"))}
_PACKAGES = str(Path(shipped.__file__).resolve().parents[1])
_DEFINITIONS = "srgps_*.block.yml"


@click.command("companion", epilog="\b\nExamples:\n" + "".join(f"  {name}\n" for name in _EXAMPLES))
@click.argument("flowgraph", required=False)
@click.argument("arguments", nargs=-1)
@click.option("--run", is_flag=True, help="Run FLOWGRAPH without the editor. Put its own ARGUMENTS after --.")
@click.option("--install", is_flag=True, help="Make plain gnuradio-companion and grcc find the blocks.")
@click.option("--uninstall", is_flag=True, help="Undo --install.")
def command(
    flowgraph: str | None, arguments: tuple[str, ...], run: bool, install: bool, uninstall: bool
) -> int:
    """Open GNU Radio Companion with these blocks.

    FLOWGRAPH is a .grc file, or the name of an example, which is copied to the current folder for editing.
    """
    if run + install + uninstall > 1 or (flowgraph and (install or uninstall)):
        raise click.UsageError("--install and --uninstall take nothing else.")
    if (run and not flowgraph) or (arguments and not run):
        raise click.UsageError("Give one FLOWGRAPH. ARGUMENTS are for --run alone.")
    _require_gnuradio()
    if install or uninstall:
        _register(install)
        return 0
    if run:
        return _run(_find(str(flowgraph)), arguments)
    files = [str(_editable(flowgraph))] if flowgraph else []
    if sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        raise SrgpsError("there is no display for the editor. Use --run, or ssh -X.")
    os.execve(sys.executable, [sys.executable, _program("gnuradio-companion"), *files], _environment())


def _require_gnuradio() -> None:
    try:
        import gnuradio.gr  # noqa: F401
    except ImportError as error:
        raise SrgpsError(
            f"{sys.executable} cannot import GNU Radio ({error}). Install GNU Radio, and then gr-srgps in a "
            "venv made from GNU Radio's Python with --system-site-packages."
        ) from None


def _program(name: str) -> str:
    """One of GNU Radio's scripts. We run it with our own Python, which has this package's dependencies."""
    if path := shutil.which(name):
        return path
    raise SrgpsError(f"{name} is not on the PATH. Install GNU Radio Companion.")


def _environment() -> dict[str, str]:
    ours = {"GRC_BLOCKS_PATH": str(shipped.BLOCKS), "PYTHONPATH": _PACKAGES}
    joined = {
        name: os.pathsep.join(filter(None, [path, os.environ.get(name)])) for name, path in ours.items()
    }
    # GRC would run a program with no GUI in a terminal that closes at once, and its messages with it. This is
    # GRC's own name for no terminal, with which they go to its console.
    return {"GR_CONF_GRC_XTERM_EXECUTABLE": "INVALID_XTERM_SETTING", **os.environ, **joined}


def _find(flowgraph: str) -> Path:
    path = Path(flowgraph)
    if path.is_file():
        return path.absolute()
    if (name := flowgraph.removesuffix(".grc")) not in _EXAMPLES:
        raise InputError(f"{flowgraph} is neither a file nor an example. {suggestion(name, _EXAMPLES)}")
    return _EXAMPLES[name]


def _editable(flowgraph: str) -> Path:
    """The user's file, or their own copy of an example, so that the shipped one stays as it is."""
    path = _find(flowgraph)
    if Path(flowgraph).is_file():
        return path
    if not Path(path.name).exists():
        with AtomicFile(path.name) as copy:
            copy.write(path.read_bytes())
        log.info("Copied the example to %s.", path.name)
    return Path(path.name).absolute()


def _run(flowgraph: Path, arguments: tuple[str, ...]) -> int:
    with tempfile.TemporaryDirectory(prefix="gr-srgps-") as folder:
        compiler = subprocess.run(
            [sys.executable, _program("grcc"), "--output", folder, str(flowgraph)],
            env=_environment(),
            capture_output=True,
            text=True,
        )
        programs = [path for path in Path(folder).glob("*.py") if os.access(path, os.X_OK)]
        if compiler.returncode or not programs:
            said = (compiler.stdout + compiler.stderr).partition(">>> Loading")[2] or compiler.stderr
            raise InputError(
                f"grcc made no program of {flowgraph}. Open it in the editor to mend it.\n{said}"
            )
        with subprocess.Popen([sys.executable, str(programs[0]), *arguments], env=_environment()) as program:
            # The program closes its files on these signals, so pass them on and wait for it.
            stops = signal.SIGINT, signal.SIGTERM
            usual = [signal.signal(number, lambda *_: program.terminate()) for number in stops]
            status = program.wait()
            for number, handler in zip(stops, usual, strict=True):
                signal.signal(number, handler)
    return status if status >= 0 else 1


def _register(install: bool) -> None:
    """Copy the definitions to GRC's folder. Its Python is not ours, so each says where our packages are."""
    from gnuradio.grc.core.Config import Config

    folder = Path(Config.hier_block_lib_dir)
    for old in folder.glob(_DEFINITIONS):
        old.unlink()
    if not install:
        log.info("Removed the blocks from %s.", folder)
        return
    import yaml

    paths = list(dict.fromkeys([_PACKAGES, sysconfig.get_path("purelib"), sysconfig.get_path("platlib")]))
    # GRC reads this line as a template, in which only escapes keep a path's odd characters literal.
    quoted = ", ".join(re.sub(r"[$%<]", lambda odd: f"\\x{ord(odd[0]):x}", ascii(path)) for path in paths)
    preamble = f"import sys; sys.path[:0] = [path for path in [{quoted}] if path not in sys.path]\n"
    folder.mkdir(parents=True, exist_ok=True)
    for path in shipped.BLOCKS.glob(_DEFINITIONS):
        definition = yaml.safe_load(path.read_text("utf-8"))
        definition["templates"]["imports"] = preamble + definition["templates"]["imports"]
        with AtomicFile(folder / path.name) as copy:
            copy.write(yaml.safe_dump(definition, sort_keys=False))
    log.info("Copied the blocks to %s. Do this again after updating or moving gr-srgps.", folder)
