"""The classic profile, as `wzcam.modes.PROFILES` sees it."""

from wzcam.papers.classic.decoder import ClassicDecoder
from wzcam.papers.classic.query_stream import QueryStream
from wzcam.papers.classic.settings import ClassicSettings
from wzcam.papers.classic.stored import Player
from wzcam.transport.protocol.bits import MalformedPacket
from wzcam.transport.protocol.control import RefusedCamera
from wzcam.transport.protocol.stats import Stats
from wzcam.transport.protocol.types import StreamInfo


def open_stream(info: StreamInfo, stats: Stats, first_number: int | None) -> QueryStream:
    return QueryStream(info, ClassicDecoder(info, _settings(info), stats), stats, first_number)


def open_player(info: StreamInfo) -> Player:
    return Player(info, _settings(info))


def describe(info: StreamInfo) -> str:
    return str(_settings(info))


def _settings(info: StreamInfo) -> ClassicSettings:
    try:
        return ClassicSettings.from_bytes(info.profile)
    except MalformedPacket as error:
        raise RefusedCamera(str(error)) from error
