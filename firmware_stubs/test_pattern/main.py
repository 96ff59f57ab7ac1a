"""A camera for any MicroPython board, with no sensor: a square that crosses a ramp.

Use it to try a link, or as the start of a program for another sensor.
"""

import wzcam_board
import wzcam_config as config

import wzcam

WIDTH, HEIGHT = config.WIDTH, config.HEIGHT
SIDE = min(WIDTH, HEIGHT) // 3
RAMP = bytes(40 + 120 * x // WIDTH for x in range(WIDTH))
SQUARE = b"\xe0" * SIDE

frame = bytearray(WIDTH * HEIGHT)
left = 0


def capture() -> bytearray:
    global left
    left = (left + 2) % (WIDTH - SIDE)
    for y in range(HEIGHT):
        row = y * WIDTH
        frame[row : row + WIDTH] = RAMP
        if SIDE <= y < 2 * SIDE:
            frame[row + left : row + left + SIDE] = SQUARE
    return frame


wzcam_board.stream(wzcam.GRAY, capture)
