"""The classic profile, as `wzcam.profiles` sees it."""

from wzcam.classic.decoder import ClassicDecoder
from wzcam.classic.settings import ClassicSettings
from wzcam.classic.stored import Player
from wzcam.protocol.bits import MalformedPacket
from wzcam.protocol.control import RefusedCamera
from wzcam.protocol.query_stream import QueryStream
from wzcam.protocol.stats import Stats
from wzcam.protocol.types import StreamInfo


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
