"""The command's entry point: finds a subcommand, and turns faults into messages and exit statuses."""

import codecs
import gc
import importlib
import io
import logging
import os
import signal
import sys

import click

from srgps import __version__
from srgps.console import StandardError
from srgps.errors import InputError, SrgpsError, log
from srgps.files.names import LOCALE_CURE

#: Each lives in the module of its name, as `command`. It is imported only when used, to keep start-up short.
COMMANDS = {
    "demo": "Solve the simulated sample approach, and plot it.",
    "solve": "Turn a rover's and a base's measurements into a protected baseline.",
    "live": "Solve two running receivers, from serial ports, TCP or NTRIP.",
    "inspect": "Describe recordings, and say what would keep a pair from fixing.",
    "calibrate": "Fit an error model to your own recording.",
    "batch": "Solve many pairs from a manifest.",
    "receive": "Run GNSS-SDR on two IQ recordings, and solve.",
    "simulate": "Write a simulated pair with its truth.",
    "availability": "Predict availability at a site from a covariance analysis.",
    "paper": "Recompute the figures of Heo and Pervan (2006).",
    "map": "Predict availability worldwide.",
    "keys": "Make CURVE keys for the data link.",
    "companion": "Open GNU Radio Companion with these blocks.",
}


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return importlib.import_module(f"srgps.cli.{cmd_name}").command if cmd_name in COMMANDS else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="gr-srgps")
def program() -> None:
    """Centimetre relative GNSS positioning that says how wrong it can be.

    Research software, not certified for flight.
    """


def run(arguments: list[str] | None = None) -> int:
    """Run the command, and return its exit status: 0, 2 for bad input or usage, or 1 for anything else."""
    handler = StandardError()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        return program.main(arguments, prog_name="gr-srgps", standalone_mode=False) or 0
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except (SrgpsError, OSError) as error:
        log.error("%s", error)
        return 2 if isinstance(error, InputError) else 1
    except UnicodeEncodeError as error:
        text = error.object[:200]
        log.error(
            "%r cannot be written in this locale, whose encoding is %s. %s", text, error.encoding, LOCALE_CURE
        )
        return 2
    except (click.Abort, KeyboardInterrupt):
        log.error("interrupted.")
        return 1
    finally:
        log.removeHandler(handler)


def _outgrow_the_locale() -> None:
    """Start again in UTF-8 where the locale is plain ASCII, as under cron, and let any text be printed."""
    if codecs.lookup(sys.getfilesystemencoding()).name == "ascii" and os.environ.get("PYTHONUTF8") != "1":
        os.execve(sys.executable, [sys.executable, *sys.orig_argv[1:]], os.environ | {"PYTHONUTF8": "1"})
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def main() -> None:
    """The console script."""
    _outgrow_the_locale()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Our matrices are small: its threads would only spin.
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # `kill` tidies up as Ctrl-C does.
    gc.set_threshold(200_000)  # Importing Numba makes many objects and no garbage.
    status = run()
    if (
        "ncompress" not in sys.modules
    ):  # georinex imports it, and it complains at exit if it is not collected.
        gc.freeze()  # Nor is there any need to look for garbage on the way out.
    sys.exit(status)
