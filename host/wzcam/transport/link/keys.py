"""Key files. Nothing here puts a key, or any part of a file, in a message."""

import os
import re
import secrets

from wzcam.errors import WzcamError

KEY_BYTES = 32


def create_key_file(name: str | os.PathLike[str]) -> None:
    """Write a new key to a file that only its owner can read."""
    try:
        descriptor = os.open(name, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
        try:
            with open(descriptor, "w") as file:
                file.write(secrets.token_hex(KEY_BYTES) + "\n")
                file.flush()
                os.fsync(descriptor)
        except OSError:
            os.unlink(name)
            raise
    except FileExistsError:
        raise WzcamError(f"{os.fspath(name)} exists, and a key is never overwritten") from None
    except OSError as error:
        raise WzcamError(f"cannot write {os.fspath(name)}: {error.strerror}") from error


def read_key(name: str | os.PathLike[str]) -> bytes:
    """Return the key in a file that `wzcam keygen` wrote."""
    shown = os.fspath(name)
    if re.search("[0-9a-fA-F]{64}", shown) and not os.path.exists(name):
        raise WzcamError("give the name of a key file, not the key itself")
    try:
        with open(name, "rb") as file:
            text = file.read(256).strip()
    except OSError as error:
        raise WzcamError(f"cannot read the key file {shown}: {error.strerror}") from error
    if not re.fullmatch(b"[0-9a-fA-F]{64}", text):
        raise WzcamError(f"{shown} is not a key file: make one with 'wzcam keygen'")
    return bytes.fromhex(text.decode())
