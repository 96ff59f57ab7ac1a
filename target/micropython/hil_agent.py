"""Runs on an interpreter under test, and lets wzcam_hil call an encoder through stdin and stdout.

Every call is made with the heap locked, so each test also shows that encoding allocates nothing.
"""

import json
import struct
import sys
import time

import micropython
import wzcam

# wzcam_hil.micropython.remote has the other half of these.
CALL = "<BIII"
REPLY = "<BBIIH"
RECEIVE, POLL, SUBMIT, END, SET_UP = range(5)
MARK = 0xA5


def read(count: int) -> bytes:
    data = sys.stdin.buffer.read(count) if count else b""
    if len(data) < count:
        sys.exit()
    return data


def call(encoder: wzcam.Encoder, operation: int, data: bytes, first: int, second: int) -> None:
    clock, size, length = time.ticks_cpu, len(data), 0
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
        else:
            started = clock()
            encoder.end(first)
        stopped = clock()
        ticks = time.ticks_diff(stopped, started)
        flags = encoder.wants_frame | encoder.holds_frame << 1 | encoder.finished << 2
        bad_packets = encoder.bad_packets
    finally:
        micropython.heap_unlock()
    sys.stdout.buffer.write(struct.pack(REPLY, MARK, flags, bad_packets, ticks, length))
    sys.stdout.buffer.write(encoder.packet[:length])


def serve(backend: str, window: int = 0) -> None:
    """Answer calls for ever. Frames come with the call, or else lie at the address `window`."""
    micropython.kbd_intr(-1)
    sys.stdout.buffer.write(struct.pack(REPLY, MARK, 0, 0, 0, 0))
    while True:
        operation, length, first, second = struct.unpack(CALL, read(struct.calcsize(CALL)))
        if operation == SUBMIT and window:
            import uctypes

            data = uctypes.bytearray_at(window, length)
        else:
            data = read(length)
        if operation == SET_UP:
            options = json.loads(data)
            options["rate"] = tuple(options["rate"])
            encoder = wzcam.Encoder(backend=backend, **options)
            sys.stdout.buffer.write(struct.pack(REPLY, MARK, encoder.wants_frame, 0, 0, 0))
        else:
            call(encoder, operation, data, first, second)
