"""CURVE keys for the link, in ZeroMQ's certificate files."""

import os
import struct
from pathlib import Path

import zmq
from zmq.auth import load_certificate
from zmq.utils import z85

from srgps.errors import InputError
from srgps.files.atomic import StrPath
from srgps.files.folders import make_folder

_ROLES = ("ship", "aircraft")
_KEY_BYTES = 32


def make_keys(folder: StrPath) -> list[Path]:
    """Write a public `.key` and a private `.key_secret` for the ship and the aircraft. None is replaced."""
    folder = make_folder(folder)
    paths = [folder / f"{role}{suffix}" for role in _ROLES for suffix in (".key", ".key_secret")]
    for path in paths:
        if os.path.lexists(path):
            raise InputError(f"{path} exists, and a key is never replaced. Choose another folder.")
    for public_path, secret_path in zip(paths[::2], paths[1::2], strict=True):
        public, secret = (key.decode() for key in zmq.curve_keypair())
        text = f'metadata\ncurve\n    public-key = "{public}"\n'
        _create(public_path, text, 0o644)
        _create(secret_path, f'{text}    secret-key = "{secret}"\n', 0o600)
    return paths


def _create(path: Path, text: str, mode: int) -> None:
    with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "w") as file:
        file.write(text)


def read_keys(path: Path) -> tuple[bytes, bytes]:
    """The public key in a file, and the secret one if it is a `.key_secret`, which must be private."""
    private = path.suffix == ".key_secret"
    if not path.is_file():
        raise InputError(f"{path} is missing. Make keys with `gr-srgps keys FOLDER`, and copy it from there.")
    if private and os.name == "posix" and path.stat().st_mode & 0o077:
        raise InputError(f"{path} is open to other users. Make it private with chmod 600.")
    try:
        public, secret = load_certificate(path)
        if all(
            len(z85.decode(key or b"")) == _KEY_BYTES for key in ([public, secret] if private else [public])
        ):
            return public, secret or b""
    except (OSError, ValueError, KeyError, IndexError, struct.error):
        pass
    raise InputError(f"{path} does not hold a whole key, or cannot be read. Copy it again.")
