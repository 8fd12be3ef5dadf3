"""CURVE for the feed: key files in ZeroMQ's own certificate format, and the list of allowed keys."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path

import zmq
from zmq.auth import load_certificate
from zmq.auth.thread import ThreadAuthenticator
from zmq.utils import z85

from .._errors import SdrfftError, UsageError
from . import KeyPath

MAX_KEY_FILE_BYTES = 1 << 16


def make_keys(stem: KeyPath) -> tuple[Path, Path]:
    """Write STEM.key, to hand out, and STEM.key_secret, which its owner alone can read. Nothing is overwritten."""
    _require_curve()
    public_path, secret_path = Path(f"{stem}.key"), Path(f"{stem}.key_secret")
    for path in (public_path, secret_path):
        if os.path.lexists(path):
            raise UsageError(f"{path} exists, and a key is never overwritten: choose another name, or remove it")
    public, secret = (key.decode() for key in zmq.curve_keypair())
    text = f'# An sdrfft feed key, version 1\nmetadata\ncurve\n    public-key = "{public}"\n'
    public_path.parent.mkdir(parents=True, exist_ok=True)
    # zmq.auth.create_certificates would leave the secret readable by all.
    with open(secret_path, "x", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
        file.write(f'{text}    secret-key = "{secret}"\n')
    public_path.write_text(text)
    return public_path, secret_path


def serve(sock: zmq.Socket, key: KeyPath, allow: Iterable[KeyPath]) -> Callable[[], None]:
    """Make an unbound socket admit the allowed keys alone. Returns the call that ends the checking."""
    allowed = _Allowed(allow)
    sock.curve_publickey, sock.curve_secretkey = _key_pair(key)
    sock.curve_server = True
    sock.zap_domain = b"sdrfft"
    authenticator = ThreadAuthenticator(sock.context)
    authenticator.start()
    authenticator.configure_curve_callback("sdrfft", allowed)
    return authenticator.stop


def join(sock: zmq.Socket, key: KeyPath, server_key: KeyPath) -> None:
    """Make an unconnected socket prove its own key, and check the publisher's."""
    sock.curve_publickey, sock.curve_secretkey = _key_pair(key)
    sock.curve_serverkey = _read(server_key)[0]


class _Allowed:
    """Public keys from files, and from the *.key files of folders."""

    def __init__(self, places: Iterable[KeyPath]) -> None:
        paths = [Path(place) for place in places]
        self.keys = {_read(file)[0] for path in paths for file in (path.glob("*.key") if path.is_dir() else [path])}
        if not self.keys:
            raise UsageError("no subscriber's key is allowed: name their .key files, or a folder that holds them")

    def callback(self, domain: str, key: bytes) -> bool:
        return key in self.keys


def _key_pair(path: KeyPath) -> tuple[bytes, bytes]:
    public, secret = _read(path)
    if secret is None:
        raise UsageError(f"{path} holds no secret key: name the .key_secret file")
    return public, secret


def _read(path: KeyPath) -> tuple[bytes, bytes | None]:
    _require_curve()
    try:
        if os.path.isfile(path) and os.path.getsize(path) <= MAX_KEY_FILE_BYTES:
            public, secret = load_certificate(path)
            if all(len(key) == 40 and z85.decode(key) for key in (public, secret or public)):
                return public, secret
    except OSError as error:
        raise UsageError(f"cannot read the key {path}: {error.strerror}") from None
    except Exception:  # pyzmq's reader and its Z85 decoder each fail in several ways
        pass
    raise UsageError(f"{path} is missing or is not a key file: make a pair with  sdrfft keys NAME")


def _require_curve() -> None:
    if not zmq.has("curve"):
        raise SdrfftError("this build of ZeroMQ has no CURVE: install pyzmq from its wheel")
