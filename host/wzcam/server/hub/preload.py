"""Imported by the process that workers are forked from, so that each starts at full speed."""

import gc
import signal

# It ends when the hub does. Until then the hub needs it, to learn how its workers ended.
signal.signal(signal.SIGINT, signal.SIG_IGN)
signal.signal(signal.SIGTERM, signal.SIG_IGN)

from wzcam.server.hub.worker import warm_up  # noqa: E402

warm_up()
gc.freeze()  # or each worker's collector would touch, and so copy, every page
