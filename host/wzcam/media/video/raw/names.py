"""What the name of a headerless file says about the layout of its frames."""

import re
from pathlib import Path
from typing import TypeAlias

from wzcam.errors import WzcamError
from wzcam.media.video.raw.packed import Bayer, PackedRgb
from wzcam.media.video.raw.sampling import MONO, ORDERS, ByteOrder, Sampling

Layout: TypeAlias = Sampling | PackedRgb | Bayer

_ENDIAN = r"(?:le|be)?"
_PLANAR = re.compile(rf"(?:yuv|i|p)?(400|420|422|444)p?(?:(10|12|14|16){_ENDIAN})?")
_GREY = re.compile(
    rf"(?:gr[ae]y(?:scale)?|mono)(8|10|12|14|16)?{_ENDIAN}|y(8|1[0246]){_ENDIAN}|y800"
)
_DEPTH = re.compile(rf"(8|10|12|14|16)(?:b|bits?|bpp)|(?:raw|bayer|u|uint)(8|1[0246]){_ENDIAN}")
_RGB = re.compile(
    r"(?<![a-z])([ax0]?(?:rgb|bgr)[ax]?)"
    r"(?:_?(565|1?555|444|8888?|24|32|16)|(\d+))?(?:le|be|bits?|bpp|swap(?:ped)?|x)?(?![a-z0-9])"
)
_MOSAIC = re.compile(
    r"(?<![a-z])(?:bayer|s)?(rggb|bggr|grbg|gbrg)(?:_?(8|1[0246])(?!\d))?(p\b|p_)?"
)
# As GenICam names them, by the first row: BayerRG8.
_MOSAIC_ROW = re.compile(r"bayer_?(rg|bg|gr|gb)(8|1[0246])?(p)?(?![a-z])")
_SECOND_ROWS = {"rg": "gb", "bg": "gr", "gr": "bg", "gb": "rg"}
_UNREAD = re.compile(
    rf"(?:gbra?p\d*|rgbp|yuva\d+p\d*|yuv(?:410|411|440)p|nv(?:16|24|42|61)|p[024]1[026]|[vy]210"
    rf"|yvyu(?:422)?|vyuy|yv(?:16|24)|(?:y|mono)1[024]p(?:acked)?){_ENDIAN}"
)
_FIELD_BITS = {
    "565": (5, 6, 5),
    "16": (5, 6, 5),
    "555": (5, 5, 5),
    "1555": (5, 5, 5),
    "444": (4,) * 3,
}


def _text(path: Path) -> str:
    """The name in lower case, less its size, with one underscore between words."""
    text = re.sub(r"\d{2,}x\d{2,}", "_", path.name.lower())
    text = re.sub(r"(?<=[_-])(?<!rgb[_-])(?<!bgr[_-])(?=565[_-]?[lb]e)", "rgb", text)
    return re.sub(r"(?<=\d)_bit", "bit", re.sub(r"[^a-z0-9]+", "_", text))


def byte_order_in_name(path: Path) -> ByteOrder | None:
    text = _text(path)
    if re.search(r"(?<![a-z])(be|msb(first)?|big_?endian|(byte)?swap(ped)?|565x)(?![a-z])", text):
        return ">"
    return "<" if re.search(r"(?<![a-z])(le|lsb(first)?|little_?endian)(?![a-z])", text) else None


def layout_in_name(path: Path) -> Layout | None:
    """Read words such as `422`, `10bit`, `yuv444p10le`, `gray16`, `rgb565be` and `bayer_rggb`."""
    text = _text(path)
    words = text.split("_")
    if unread := next(filter(_UNREAD.fullmatch, words), None):
        raise _cannot_read(path, unread)
    depths = [int(match[1] or match[2]) for match in map(_DEPTH.fullmatch, words) if match]
    bits = depths[-1] if depths else None
    if mosaic := _mosaic(path, text, bits):
        return mosaic
    sampling = _sampling(_RGB.sub(_unless_bare, text).split("_"), bits)
    if rgb := _rgb(path, text, sampling, bits):
        return rgb
    if not sampling and (word := re.search(r"(?<![a-z])raw(8|1[0246])(?!\d)", text)):
        raise WzcamError(
            f"{path}: {word[0]} does not say what it holds; add _gray, or a Bayer pattern (_rggb)"
        )
    return sampling or (Sampling(bits=bits) if bits else None)


def _unless_bare(match: re.Match[str]) -> str:
    return "_" if match[2] else match[0]


def _cannot_read(path: Path, what: str) -> WzcamError:
    return WzcamError(f"{path}: raw {what} cannot be read; convert it to Y4M with ffmpeg")


def _sampling(words: list[str], bits: int | None) -> Sampling | None:
    chroma, order = "", ""
    for word in words:
        if planar := _PLANAR.fullmatch(word):
            chroma, bits = planar[1].replace("400", MONO), int(planar[2] or 0) or bits
        elif grey := _GREY.fullmatch(word):
            chroma, bits = MONO, int(grey[1] or grey[2] or 0) or bits
        elif (spelt := word.removesuffix("422").replace("yuy2", "yuyv")) in ORDERS:
            order = spelt
    return Sampling(ORDERS.get(order, chroma), bits or 8, order=order) if chroma or order else None


def _mosaic(path: Path, text: str, bits: int | None) -> Bayer | None:
    if match := _MOSAIC.search(text) or _MOSAIC_ROW.search(text):
        bits = int(match[2] or bits or 8)
        if match[3] or (bits > 8 and re.search(r"(?<!un)packed|mipi|csi2p", text)):
            raise _cannot_read(path, "Bayer with packed bits")
        return Bayer(match[1] + _SECOND_ROWS.get(match[1], ""), bits)
    if re.search(r"(?<![a-z])bayer(?![a-z])", text):
        raise WzcamError(f"{path}: name the Bayer pattern too: _rggb, _bggr, _grbg or _gbrg")
    return None


def _rgb(path: Path, text: str, sampling: Sampling | None, bits: int | None) -> PackedRgb | None:
    matches = list(_RGB.finditer(text))
    if not matches:
        return None
    match = max(matches, key=lambda each: bool(each[2]))
    channels, depth = match[1], match[2] or ""
    if match[3] == "0":
        channels += "0"
    elif match[3] and len(match[3]) > 1:
        raise _cannot_read(path, match[0].upper())
    if not depth and len(channels) == 3:
        # The bare word may only say which of a rig's cameras this is.
        if sampling:
            return None
        if path.suffix.lower() == ".yuv" or match[3] or (bits or 8) > 8:
            raise WzcamError(
                f"{path}: '{match[0]}' does not say how it is stored; "
                f"name it _{channels}24, _{channels}565, or _420 if it is YUV"
            )
    if sampling:
        raise WzcamError(f"{path}: its name says both {match[0].upper()} and {sampling}")
    if depth in _FIELD_BITS and not re.search(r"16bit", match[0]):
        return PackedRgb(channels.strip("ax0"), _FIELD_BITS[depth])
    # FFmpeg, V4L2 and DRM give these names to different orders of the bytes.
    if depth == "16" or (len(channels) == 3 and depth in ("32", "8888")):
        raise WzcamError(
            f"{path}: {match[0].upper()} has several meanings; "
            "name the bytes in their order (_rgb24, _rgba, _bgra), or _rgb565"
        )
    if channels[0] in "ax" and depth == "8888":
        channels = channels[::-1]  # DRM's names are of a little-endian word
    return PackedRgb(channels)
