"""Imported by the process that workers are forked from, so that each starts at full speed."""

import gc
import signal

# It ends when the hub does. Until then the hub needs it, to learn how its workers ended.
signal.signal(signal.SIGINT, signal.SIG_IGN)
signal.signal(signal.SIGTERM, signal.SIG_IGN)

# Modes too: loaded here, they cost no worker any time, and all share their memory.
from wzcam.modes.one_way import kernels, stream  # noqa: E402, F401
from wzcam.server.hub import sharing, worker  # noqa: E402, F401

worker.warm_up()
kernels.warm_up()
gc.freeze()  # or each worker's collector would touch, and so copy, every page
