"""Fuzz the parsers: `python fuzz/driver.py [TARGET...] --seconds 120`. With no target, all run in turn.

An input must be read, or be refused with `InputError`. Any other exception, a Python warning, a failed check
of the result or a hang is a finding. Inputs that draw a new message are mutated further.
"""
# ruff: noqa: E402

import argparse
import faulthandler
import importlib
import logging
import random
import re
import sys
import tempfile
import time
import traceback
import warnings
from collections.abc import Iterator
from pathlib import Path

sys.path[:0] = [str(Path(__file__).parents[1] / name) for name in ("fuzz", "tests", "python")]

from mutations import mutate
from targets import TARGETS, Target

from srgps.errors import InputError, log

for _module in sorted(Path(__file__).parent.glob("targets_*.py")):  # Each has `TARGETS` of its own.
    TARGETS.update(importlib.import_module(_module.stem).TARGETS)

_HANG_S = 60
_MAX_CORPUS, _MAX_INPUT_BYTES = 300, 200_000


def _outcome(target: Target, path: Path, data: bytes) -> str:
    """The gist of the refusal, or nothing for an input that was read."""
    path.write_bytes(data)
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        try:
            target.parse(path)
        except InputError as error:
            return re.sub(r"'.*'|\S*[0-9/]\S*", "", str(error))[:60] or "refused"
    return ""


def trials(name: str, path: Path, seed: int) -> Iterator[tuple[bytes, Exception | None]]:
    """Inputs without end, with the exception if it is a finding. It is written to `path` first."""
    target, chance = TARGETS[name], random.Random(seed)
    sound = target.seeds()
    for data in sound:
        assert not (refusal := _outcome(target, path, data)), f"a seed of {name} is refused: {refusal}"
    corpus = dict[str, bytes]()
    while True:
        pool = list(corpus.values()) if corpus and chance.random() < 0.3 else sound
        data = mutate(chance.choice(pool), sound, chance)[:_MAX_INPUT_BYTES]
        try:
            outcome = _outcome(target, path, data)
        except Exception as error:
            yield data, error
            continue
        if len(corpus) < _MAX_CORPUS or outcome in corpus:
            corpus[outcome] = data
        yield data, None


def _fuzz(name: str, folder: Path, seconds: float, seed: int) -> int:
    """Print each distinct finding and keep its input. Returns how many there were."""
    places, count, deadline_s = set(), 0, 0.0
    for count, (data, error) in enumerate(trials(name, folder / "current", seed), 1):
        faulthandler.dump_traceback_later(_HANG_S, exit=True)
        frames = traceback.extract_tb(error.__traceback__) if error else []
        if frames and (place := (frames[-1].filename, frames[-1].lineno)) not in places:
            places.add(place)
            (folder / f"{name}-{count}").write_bytes(data)
            print(f"{folder}/{name}-{count}:", *traceback.format_exception(error, limit=-4), flush=True)
        deadline_s = deadline_s or time.monotonic() + seconds
        if time.monotonic() > deadline_s:
            break
    faulthandler.cancel_dump_traceback_later()
    print(f"{name}: {count} inputs, {len(places)} findings", flush=True)
    return len(places)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, epilog=f"Targets: {', '.join(TARGETS)}")
    parser.add_argument("targets", nargs="*", metavar="TARGET")
    parser.add_argument("--seconds", type=float, default=120, help="for each target")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--replay", type=Path, metavar="FILE", help="parse this one input instead")
    options = parser.parse_args()
    if unknown := set(options.targets) - set(TARGETS):
        parser.error(f"there is no target named {unknown.pop()}")
    folder = Path(tempfile.mkdtemp(prefix="gr-srgps-fuzz-"))
    if options.replay:
        for name in options.targets:
            print(_outcome(TARGETS[name], folder / "current", options.replay.read_bytes()) or "read")
        return 0
    print(f"After a crash or a hang, the input is in {folder}/current.", flush=True)
    faulthandler.enable()
    log.addHandler(logging.NullHandler())
    return min(
        sum(_fuzz(name, folder, options.seconds, options.seed) for name in options.targets or TARGETS), 1
    )


if __name__ == "__main__":
    sys.exit(main())
