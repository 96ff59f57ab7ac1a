"""Runs on an interpreter under test, and lets wzcam_hil call an encoder through stdin and stdout.

Every call but SAVE and RESUME is made with the heap locked, so each test also shows that encoding
allocates nothing.
"""

import json
import struct
import sys
import time

import micropython
import wzcam

# wzcam_hil.micropython.remote has the other half of these.
CALL = "<BIII"
REPLY = "<BBIIIIII"
RECEIVE, POLL, SUBMIT, END, SET_UP, SLEEP_MS, SAVE, RESUME = range(8)
START_FRAME, WANTED_ROW, STRIP = range(8, 11)
MARK = 0xA5


def read(count: int) -> bytes:
    data = sys.stdin.buffer.read(count) if count else b""
    if len(data) < count:
        sys.exit()
    return data


def call(encoder: wzcam.Encoder, operation: int, data: bytes, first: int, second: int) -> None:
    clock, size, length, number = time.ticks_cpu, len(data), 0, 0
    micropython.heap_lock()
    try:
        # The clock is read inside each branch, so that choosing the branch is not counted.
        if operation == RECEIVE:
            started = clock()
            encoder.receive(data, size, first)
        elif operation == POLL:
            started = clock()
            length = encoder.poll(first)
        elif operation == SUBMIT:
            started = clock()
            encoder.submit(data, first, second)
        elif operation == SLEEP_MS:
            started = clock()
            number = encoder.sleep_ms(first)
        elif operation == START_FRAME:
            started = clock()
            encoder.start_frame(first, second)
        elif operation == STRIP:
            started = clock()
            number = encoder.submit_strip(data, first)
        else:
            started = clock()
            encoder.end(first)
        stopped = clock()
        ticks = time.ticks_diff(stopped, started)
    finally:
        micropython.heap_unlock()
    result = encoder.packet[:length]
    if operation in (SLEEP_MS, STRIP):
        result = struct.pack("<I", number)
    elif operation == SUBMIT:
        result = (encoder.refusal or "").encode()
    reply(encoder, result, ticks)


def reply(encoder: wzcam.Encoder, result: bytes = b"", ticks: int = 0) -> None:
    micropython.heap_lock()
    try:
        flags = encoder.wants_frame | encoder.holds_frame << 1 | encoder.finished << 2
        bad, held, dropped = encoder.bad_packets, encoder.held_frames, encoder.dropped_frames
        skipped = encoder.bad_frames
    finally:
        micropython.heap_unlock()
    counts = bad, held, dropped, skipped, ticks, len(result)
    sys.stdout.buffer.write(struct.pack(REPLY, MARK, flags, *counts))
    sys.stdout.buffer.write(result)


def save(encoder: wzcam.Encoder) -> bytes:
    try:
        return encoder.save()
    except RuntimeError:
        return b""


def serve(backend: str, window: int = 0) -> None:
    """Answer calls for ever. Frames come with the call, or else lie at the address `window`."""
    micropython.kbd_intr(-1)
    sys.stdout.buffer.write(struct.pack(REPLY, MARK, 0, 0, 0, 0, 0, 0, 0))
    while True:
        operation, length, first, second = struct.unpack(CALL, read(struct.calcsize(CALL)))
        if operation in (SUBMIT, STRIP) and window:
            import uctypes

            data = uctypes.bytearray_at(window, length)
        else:
            data = read(length)
        if operation == SET_UP:
            options = json.loads(data)
            options["rate"] = tuple(options["rate"])
            encoder = wzcam.Encoder(backend=backend, **options)
            reply(encoder)
        elif operation == WANTED_ROW:
            reply(encoder, json.dumps(encoder.wanted_row).encode())
        elif operation == SAVE:
            reply(encoder, save(encoder))
        elif operation == RESUME:
            reply(encoder, bytes([encoder.resume(data, first)]))
        else:
            call(encoder, operation, data, first, second)
