"""Drops layers from a file, record by record, without decoding any picture."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from wzcam.errors import BadRecord, WzcamError
from wzcam.media.video.paths import check_output_path
from wzcam.modes.layers import sections
from wzcam.modes.layers.profile import layers_of, with_profile
from wzcam.modes.layers.settings import Layers, Part, take
from wzcam.recording import records
from wzcam.recording.reader import open_recording
from wzcam.transport.protocol.bits import MalformedPacket
from wzcam.transport.protocol.control import LAYERED


def cut(name: str | os.PathLike[str], output: str | os.PathLike[str], keep: Iterable[str]) -> None:
    """Write the file's base, and the layers named in `keep`, to `output`.

    If the file is damaged or cut off, all that can be read is written, and then comes `WzcamError`.
    Any other error leaves `output` as it was.
    """
    path, cutter = Path(output), _Cutter(tuple(keep))
    check_output_path(path, [name])
    if path.exists() and not path.is_file():
        raise WzcamError(f"cannot write {path}: it is not a regular file")
    staged = path.with_name(f".wzcam-cut-{os.getpid()}")
    try:
        with open_recording(name) as file, staged.open("wb") as out:
            chain = 0
            for kind, body in cutter.records(file):
                data, chain = records.pack(kind, body, chain)
                out.write(data)
        if not cutter.found_layers:
            raise WzcamError("it has no layers; 'wzcam encode --layers' makes a file that has")
        staged.replace(path)
    except OSError as error:
        raise WzcamError(f"cannot write {path}: {error.strerror}") from error
    except (WzcamError, MalformedPacket, BadRecord, records.Unsupported) as error:
        raise WzcamError(
            str(error) if os.fspath(name) in str(error) else f"{name}: {error}"
        ) from error
    finally:
        staged.unlink(missing_ok=True)
    if cutter.damaged_at is not None:
        raise WzcamError(
            f"{name}: damaged or cut off at byte {cutter.damaged_at}; the rest is in {path}"
        )


class _Cutter:
    def __init__(self, names: tuple[str, ...]) -> None:
        Layers.named(names)
        self.found_layers = False
        self.damaged_at: int | None = None
        self._names = names
        self._kept: Layers | None = None  # of the present stream, if it is layered

    def records(self, file: BinaryIO) -> Iterator[tuple[int, bytes]]:
        chain: int | None = None
        kind = end = 0
        for offset, chunk in records.chunks(file):
            end = offset + len(chunk)
            if (record := records.unpack(chunk, chain)) is None:
                if not kind and (not chunk or end > records.LONGEST_RECORD):
                    return
                self.damaged_at = offset if self.damaged_at is None else self.damaged_at
                continue
            kind, body, chain = record
            yield kind, self._cut(kind, body)
        if kind != records.CLOSE and self.damaged_at is None:
            self.damaged_at = end

    def _cut(self, kind: int, body: bytes) -> bytes:
        if kind == records.OPEN:
            records.check_version(body.removeprefix(records.MAGIC)[:1])
        elif kind == records.STREAM:
            stream, self._kept = records.read_stream(body), None
            if stream.info.profile[:1] == bytes([LAYERED]):
                sent, held = layers_of(stream.info)
                self._kept, self.found_layers = take(held, self._names), True
                info = with_profile(stream.info, sent, self._kept)
                return records.write_stream(replace(stream, info=info))
        elif kind in records.WITH_CODES and self._kept is not None:
            role, parts = sections.read(body[records.STAMP.size :])
            kept = {
                part: data
                for part, data in parts.items()
                if part == sections.BASE or Part(part).needs in self._kept
            }
            return body[: records.STAMP.size] + sections.write(role, kept)
        return body
