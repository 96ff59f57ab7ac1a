"""Keeps apart names that give one id, as `Вход 1` and `Склад 1` do. The first to use it has it."""

from collections.abc import Container, Iterator
from contextlib import suppress
from itertools import count

from wzcam.errors import WzcamError
from wzcam.recording.reader import Reader, open_recording
from wzcam.server.hub.settings import (
    NO_NAME,
    HubSettings,
    camera_id,
    distinct_id,
    loses_letters,
    spelling_of,
)

_REMEMBERED = 4096  # ids
_SEGMENTS_TRIED = 3  # the newest may be empty or damaged


class Names:
    """An id belongs to the name in the settings file, or else to the one recorded under it."""

    def __init__(self, settings: HubSettings) -> None:
        self._settings = settings
        self._holders: dict[str, str | None] = {}  # by id

    def ids_for(self, name: str, in_use: Container[str]) -> Iterator[str]:
        """Yield the ids for cameras of this name, which many boards may share."""
        plain, distinct = camera_id(name), distinct_id(name)
        archive = self._settings.archive
        if distinct in in_use or (archive and (archive.folder / distinct).is_dir()):
            first = distinct
        elif (holder := self._holder_of(plain)) is not None:
            same = (holder + name).isascii() or spelling_of(holder) == spelling_of(name)
            first = plain if same else distinct
        else:
            first = distinct if plain == NO_NAME and loses_letters(name) else plain
        yield first
        yield from (f"{first}-{number}" for number in count(2))

    def note(self, name: str, given_id: str) -> None:
        if given_id == camera_id(name):
            self._remember(given_id, name)

    def _holder_of(self, plain: str) -> str | None:
        listed = self._settings.cameras.get(plain)
        if listed and listed.name:
            return listed.name
        if plain not in self._holders:
            self._remember(plain, self._recorded_name(plain))
        return self._holders[plain]

    def _remember(self, plain: str, name: str | None) -> None:
        self._holders.pop(plain, None)
        self._holders[plain] = name
        if len(self._holders) > _REMEMBERED:
            del self._holders[next(iter(self._holders))]

    def _recorded_name(self, plain: str) -> str | None:
        archive, segments = self._settings.archive, []
        with suppress(OSError):
            segments = sorted((archive.folder / plain).glob(f"{plain}-*.wzr")) if archive else []
        for path in reversed(segments[-_SEGMENTS_TRIED:]):
            with suppress(WzcamError, OSError), open_recording(path) as file:
                entry = next(iter(Reader(file, path)), None)
                if entry and camera_id(entry.stream.info.name) == plain:
                    return entry.stream.info.name
        return None
