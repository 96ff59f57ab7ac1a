"""A network camera as an input: MJPEG over HTTP, or RTSP. No message holds its password."""

import re
import time
import urllib.request
from collections.abc import Iterator
from contextlib import ExitStack
from fractions import Fraction
from http.client import HTTPException, HTTPResponse, IncompleteRead
from typing import Any
from urllib.error import HTTPError, URLError
from urllib.parse import SplitResult, quote, unquote, urlsplit

import av

from wzcam.errors import WzcamError
from wzcam.media.video.format import Source
from wzcam.media.video.readers.container import read_container
from wzcam.media.video.readers.damage import warn
from wzcam.media.video.readers.jpeg_stream import open_jpeg_stream
from wzcam.transport.protocol.types import Planes

STALL_S = 10.0  # a camera that sends no picture for this long is given up,
STALL_FRAMES = 3  # or for this many frames, if its stated rate makes that longer
MJPEG_TYPES = re.compile(r"multipart|jpe?g|octet-stream|^$")
# Some cameras take their password in the path: /user=admin&password=secret&channel=1.
SECRET_IN_PATH = re.compile(r"(?i)((?:pass\w*|pwd?|token|key|auth)=).*")
LOGIN_ADVICE = "it needs the right user and password, as in {}://USER:PASSWORD@HOST/PATH"


def open_address(
    address: str, rate: Fraction | None, resources: ExitStack, as_files: bool = False
) -> Source:
    parts = _parse(address)
    path = SECRET_IN_PATH.sub(r"\1...", parts.path)
    name = f"{parts.scheme}://{_host(parts)}{path}"
    stall_s = max(STALL_S, float(STALL_FRAMES / rate) if rate else 0)
    opener = _open_rtsp if parts.scheme.startswith("rtsp") else _open_http
    source = opener(parts, name, stall_s, resources, as_files)
    if source.live:
        source.frames = _noting_the_end(source.frames, name)
    return source


def _parse(address: str) -> SplitResult:
    scheme = address.partition(":")[0].lower()
    if scheme not in ("http", "https", "rtsp", "rtsps"):
        raise WzcamError(f"a source's address must begin with http(s) or rtsp(s), not {scheme}")
    try:
        parts = urlsplit(address)
        # An @ further on means that a / ? or # in the password has ended the host too soon.
        if parts.hostname and parts.port != 0 and address.count("@") == parts.netloc.count("@"):
            return parts
    except ValueError:
        pass
    raise WzcamError(
        f"a camera's address is written {scheme}://USER:PASSWORD@HOST:PORT/PATH; "
        "in a password, write / ? # and @ as %2F %3F %23 and %40"
    )


def _host(parts: SplitResult) -> str:
    return parts.netloc.rpartition("@")[2]


def _noting_the_end(frames: Iterator[Planes], name: str) -> Iterator[Planes]:
    count = 0
    for planes in frames:
        count += 1
        yield planes
    warn(f"{name}: the camera ended the stream after {count} frames")


def _stalled(name: str, stall_s: float) -> WzcamError:
    return WzcamError(f"{name}: timed out; the camera sent no picture for {stall_s:g} s")


def _open_rtsp(
    parts: SplitResult, name: str, stall_s: float, resources: ExitStack, as_files: bool
) -> Source:
    # Over TCP no packet is lost, and no firewall has to let a second connection in.
    options = {"rtsp_transport": "tcp", "allowed_media_types": "video"}
    deadline = time.monotonic() + stall_s
    try:
        container = av.open(parts.geturl(), options=options, timeout=stall_s)
    except av.FFmpegError as error:  # which holds the whole address, so it is not kept as a cause
        if time.monotonic() >= deadline:  # FFmpeg calls silence invalid data
            raise _stalled(name, stall_s) from None
        refused = isinstance(error, av.HTTPUnauthorizedError)
        cause = LOGIN_ADVICE.format(parts.scheme) if refused else error.strerror
        raise WzcamError(f"{name}: cannot open this address: {cause}") from None
    source = read_container(resources.enter_context(container), name, as_files=as_files)
    source.live = True
    return source


def _open_http(
    parts: SplitResult, name: str, stall_s: float, resources: ExitStack, as_files: bool
) -> Source:
    response = resources.enter_context(_request(parts, name, stall_s))
    kind = response.headers.get("Content-Type", "").partition(";")[0].strip().lower()
    if not MJPEG_TYPES.search(kind):
        raise WzcamError(
            f"{name}: this address gives {kind[:40]}, not MJPEG; name the camera's stream, "
            "which often ends in /stream or .mjpg, or download a video file first"
        )
    deadline = time.monotonic() + stall_s  # a camera may send bytes, yet no picture

    def read(length: int) -> bytes:
        try:
            if time.monotonic() > deadline:
                raise TimeoutError
            return response.read1(length)
        except IncompleteRead:
            return b""  # whether a picture was cut is seen from the picture
        except TimeoutError:
            raise _stalled(name, stall_s) from None
        except (OSError, HTTPException) as error:
            raise WzcamError(f"{name}: the connection was lost ({_cause(error)})") from None

    def timed(frames: Iterator[Planes]) -> Iterator[Planes]:
        nonlocal deadline
        for planes in frames:
            yield planes
            deadline = time.monotonic() + stall_s

    source = open_jpeg_stream(read, name, live="multipart" in kind, as_files=as_files)
    source.live = source.frame_count is None  # and not a snapshot
    source.frames = timed(source.frames)
    return source


class _BasicLogin(urllib.request.HTTPBasicAuthHandler):
    """Answers also a challenge that names no realm, which small cameras send."""

    def http_error_401(self, req: urllib.request.Request, *answer: Any) -> Any:
        if "basic" not in " ".join(answer[-1].get_all("WWW-Authenticate", [])).lower():
            return None
        return self.retry_http_basic_auth(req.full_url, req, "")


def _request(parts: SplitResult, name: str, stall_s: float) -> HTTPResponse:
    path, query = (quote(text, "%/:=&?~+!$,;'*()[]") for text in (parts.path, parts.query))
    address = SplitResult(parts.scheme, _host(parts), path, query, "").geturl()
    passwords = urllib.request.HTTPPasswordMgrWithDefaultRealm()
    if parts.username is not None:
        # For this host alone, wherever it may redirect to.
        site = f"{parts.scheme}://{_host(parts)}/"
        passwords.add_password(None, site, unquote(parts.username), unquote(parts.password or ""))
    opener = urllib.request.build_opener(
        urllib.request.ProxyHandler({}),  # a proxy for the web cannot reach a camera next door
        urllib.request.HTTPDigestAuthHandler(passwords),
        _BasicLogin(passwords),
    )
    try:
        response: HTTPResponse = opener.open(address, timeout=stall_s)
    except HTTPError as error:
        cause = LOGIN_ADVICE.format(parts.scheme) if error.code == 401 else "check the path"
        raise WzcamError(f"{name}: this address answers HTTP {error.code}; {cause}") from None
    except (OSError, HTTPException, ValueError) as error:
        raise WzcamError(f"{name}: cannot open this address: {_cause(error)}") from None
    return response


def _cause(error: BaseException | str) -> str:
    if isinstance(error, URLError):
        return _cause(error.reason)
    if isinstance(error, OSError):
        return error.strerror or str(error)
    # The text of other errors may quote the request.
    return "the answer is not HTTP, or asks for a login other than Basic or Digest with MD5"
