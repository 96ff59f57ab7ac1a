"""A camera's state as bytes. They are private to a build, so these are not the C core's."""

import hashlib
import io
import pickle

from wzcam_hil.reference.feedback import FeedbackCamera
from wzcam_target import Settings

_OWN_MODULES = ("wzcam_hil.reference.", "wzcam_target.settings")
_ARRAY_PARTS = ("_frombuffer", "_reconstruct", "dtype", "ndarray")


class _DataUnpickler(pickle.Unpickler):
    """Builds the reference's own objects and arrays, and calls nothing else."""

    def find_class(self, module: str, name: str) -> object:
        if module.startswith(_OWN_MODULES):
            found = super().find_class(module, name)
            if isinstance(found, type) and found.__module__ == module:
                return found
        is_array = module.partition(".")[0] == "numpy" and name in _ARRAY_PARTS
        if is_array or (module, name) == ("builtins", "range"):
            return super().find_class(module, name)
        raise pickle.UnpicklingError(f"{module}.{name} is no part of a camera")


def save(camera: FeedbackCamera) -> bytes:
    body = pickle.dumps(camera)
    return len(body).to_bytes(4) + _digest(camera.settings, body) + body


def load(state: bytes, settings: Settings) -> FeedbackCamera | None:
    """Return the camera that was saved, or None if it is damaged or had other settings."""
    body = state[12:][: int.from_bytes(state[:4])]
    if state[:12] != len(body).to_bytes(4) + _digest(settings, body):
        return None
    camera: FeedbackCamera = _DataUnpickler(io.BytesIO(body)).load()
    return camera


def _digest(settings: Settings, body: bytes) -> bytes:
    return hashlib.sha256(repr(settings).encode() + body).digest()[:8]
