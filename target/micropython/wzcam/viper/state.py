"""Saving and restoring a live encoder. It is imported on demand, and unlike the rest it allocates.

A state is a fingerprint, its own length, every number of the objects that carry the stream, their
tables, the ring's slices, and a CRC-32. The fingerprint covers the settings and the numbers' names,
so a build that keeps other numbers refuses the state. Raise _FORMAT when only a meaning changes.
"""

import struct

from ..compat import TYPE_CHECKING, const
from .crc import append_crc32
from .words import Word

if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from ..compat import Buffer
    from .core import Core

_FORMAT = const(1)


def save(core: "Core") -> bytearray:
    numbers, tables, ring = _numbers(core), _tables(core), core.slicer.ring
    size = 12 + 8 * len(numbers) + sum(_size(table) for table in tables) + ring.used
    state = bytearray(size)
    state[:8] = _fingerprint(core, numbers) + struct.pack("<I", size)
    at = 8
    for owner, name in numbers:
        struct.pack_into("<q", state, at, int(getattr(owner, name)))
        at += 8
    for table in tables:
        state[at : at + _size(table)] = bytes(table)
        at += _size(table)
    state[at:-4] = memoryview(ring.data)[: ring.used]
    append_crc32(state, size - 4)
    return state


def restore(core: "Core", saved: "Buffer") -> bool:
    """Return False, having changed nothing, if the state is not usable."""
    numbers = _numbers(core)
    if len(saved) < 12 or bytes(saved[:4]) != _fingerprint(core, numbers):
        return False
    size = struct.unpack_from("<I", saved, 4)[0]
    if not 12 <= size <= len(saved):
        return False
    state = bytearray(memoryview(saved)[:size])
    check = state[-4:]
    append_crc32(state, size - 4)
    if state[-4:] != check:
        return False

    at = 8
    for owner, name in numbers:
        setattr(owner, name, struct.unpack_from("<q", state, at)[0])
        at += 8
    for table in _tables(core):
        for index in range(len(table)):
            table[index] = state[at] if isinstance(table, bytearray) else _half(state, at)
            at += 1 if isinstance(table, bytearray) else 2
    core.slicer.ring.data[: size - 4 - at] = memoryview(state)[at:-4]
    return True


def _half(state: bytearray, at: int) -> int:
    return int(struct.unpack_from("H", state, at)[0])


def _tables(core: "Core") -> "tuple[Any, ...]":
    slicer = core.slicer
    blocks = slicer.selection
    return (
        core.orders.gains,
        slicer.map.probabilities,
        slicer.planes,
        blocks.signatures.kept,
        blocks.ages,
    )


def _size(table: "Any") -> int:
    return len(table) * (1 if isinstance(table, bytearray) else 2)


def _numbers(core: "Core") -> "list[tuple[object, str]]":
    slicer = core.slicer
    owners = (core, core.orders, core.orders.steering, core.openings, slicer.ring)
    owners += (slicer, slicer.steering, slicer.selection)  # type: ignore[assignment]
    return [number for owner in owners for number in _numbers_of(owner)]


def _numbers_of(owner: object) -> "Iterator[tuple[object, str]]":
    for name in sorted(dir(owner)):
        value = getattr(owner, name)
        if isinstance(value, Word):
            yield from _numbers_of(value)
        elif type(value) in (int, bool) and not name.startswith("__"):
            yield owner, name


def _fingerprint(core: "Core", numbers: "list[tuple[object, str]]") -> bytes:
    settings = core.settings
    values = [int(getattr(settings, name)) for _, name in _numbers_of(settings)]
    text = repr((_FORMAT, values, settings.rate, settings.name, [name for _, name in numbers]))
    data = bytearray(text.encode() + bytes(4))
    append_crc32(data, len(data) - 4)
    return bytes(data[-4:])
