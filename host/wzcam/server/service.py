"""Runs a hub, with its web page and its housekeeping, until it is told to stop."""

import asyncio
import gc
import signal
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, closing

from wzcam.recording.files import occupying
from wzcam.recording.retention import prepare_folder, prune
from wzcam.server.hub.hub import Hub
from wzcam.server.hub.pool import LocalPool, Pool
from wzcam.server.hub.settings import Archive, HubSettings
from wzcam.server.log_limit import limited

_PRUNE_S = 10.0


def run_hub(
    settings: HubSettings,
    on_ready: Callable[[list[str], str | None], None],
    log: Callable[[str], None],
) -> tuple[Hub, bool]:
    """Return the hub, for its counts, and whether a signal stopped it.

    `on_ready` gets the links' names and the page's address.
    """
    # Windows' usual loop cannot watch a socket that it does not own.
    with limited(log) as log, asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        return runner.run(_serve(settings, on_ready, log))


async def _serve(
    settings: HubSettings,
    on_ready: Callable[[list[str], str | None], None],
    log: Callable[[str], None],
) -> tuple[Hub, bool]:
    # A thread for each camera, so that workers waiting for room cannot hold up those that free it.
    threads = ThreadPoolExecutor(settings.max_cameras + 2)
    asyncio.get_running_loop().set_default_executor(threads)
    async with AsyncExitStack() as stack:
        pool = stack.enter_context(closing(_make_pool(settings)))
        hub = Hub(settings, pool, log)
        stack.push_async_callback(hub.close)
        hub.open_ports()
        page = None
        if settings.http:
            from wzcam.server.viewer.server import serving

            page = await stack.enter_async_context(serving(hub, settings.http, log))
        if settings.archive:
            prepare_folder(settings.archive.folder)
            if stack.enter_context(occupying(settings.archive.folder)):
                log(
                    f"another hub records in {settings.archive.folder} too: cameras with one id "
                    "will share a folder, and each hub's limits delete the segments of both"
                )
            stack.callback(asyncio.create_task(_keep_pruning(settings.archive, log)).cancel)
        pool.prepare()
        signalled = _on_signal()
        gc.freeze()  # start-up leaves a great many objects, and searching them would stall packets
        on_ready([port.name for port in hub.ports], page)
        ends = [signalled, hub.all_ended] if settings.once else [signalled]
        waits = [asyncio.create_task(end.wait()) for end in ends]
        await asyncio.wait(waits, return_when=asyncio.FIRST_COMPLETED)
    return hub, signalled.is_set()


def _make_pool(settings: HubSettings) -> Pool:
    if settings.ray is None:
        return LocalPool()
    from wzcam.server.hub.ray_pool import RayPool

    return RayPool(settings.ray)


def _on_signal() -> asyncio.Event:
    """The first Ctrl-C or SIGTERM sets the event, and a second stops at once."""
    loop, event = asyncio.get_running_loop(), asyncio.Event()

    def handle(*_: object) -> None:
        if event.is_set():
            raise KeyboardInterrupt
        loop.call_soon_threadsafe(event.set)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, handle)
    return event


async def _keep_pruning(archive: Archive, log: Callable[[str], None]) -> None:
    said: list[str] = []
    while archive.keep_bytes or archive.keep_s:
        started = time.monotonic()
        faults = await asyncio.to_thread(
            prune, archive.folder, archive.keep_bytes, archive.keep_s, time.time()
        )
        if faults and faults != said:
            log(faults[0])
        said = faults
        # A large folder takes long to search, and must not keep a core busy.
        await asyncio.sleep(max(_PRUNE_S, 50 * (time.monotonic() - started)))
