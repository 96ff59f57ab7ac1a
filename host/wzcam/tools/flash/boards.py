"""The boards that `wzcam flash` knows. A new one joins by an entry in BOARDS."""

from wzcam.errors import WzcamError
from wzcam.tools.flash.job import Board
from wzcam.tools.flash.routes.esptool import EsptoolRoute
from wzcam.tools.flash.routes.gdb import GdbRoute
from wzcam.tools.flash.routes.mpremote import MpremoteRoute
from wzcam.tools.flash.routes.picotool import PicotoolRoute

QQVGA, QCIF, QVGA, VGA = (160, 120), (176, 144), (320, 240), (640, 480)
_ESP32_SIZES = (QCIF, (96, 96), QQVGA, (240, 176), QVGA, (400, 296))
# The first six are an OV2640's, and the last needs an OV3660 or an OV5640.
_ESP32_JPEG_SIZES = (
    VGA,
    (800, 600),
    (1024, 768),
    (1280, 720),
    (1280, 1024),
    (1600, 1200),
    (2048, 1536),
)
_PATTERN_SIZES = (QCIF, (96, 96), QQVGA, QVGA)

_OPENMV_USB = (0x37C5, 0x1209)
_ARDUINO_USB = (0x2341,)
_ESPRESSIF_USB = (0x303A,)
_ADAPTER_USB = (0x1A86, 0x10C4, 0x0403)  # WCH, Silicon Labs, FTDI
_RASPBERRY_PI_USB = (0x2E8A,)

_OPENMV = MpremoteRoute("openmv", ("csi", "sensor"), "OpenMV's firmware")

BOARDS = (
    Board(
        "openmv",
        "OpenMV Cam",
        _OPENMV,
        (QVGA, QQVGA, VGA),
        _OPENMV_USB,
        colour=True,
        wifi=True,
        deep_sleep=True,
    ),
    Board(
        "nicla-vision",
        "Arduino Nicla Vision",
        _OPENMV,
        (QVGA, QQVGA),
        _ARDUINO_USB,
        colour=True,
        wifi=True,
        deep_sleep=True,
    ),
    Board(
        "portenta",
        "Arduino Portenta H7 with a Vision Shield",
        _OPENMV,
        (QVGA, QQVGA),
        _ARDUINO_USB,
        wifi=True,
        deep_sleep=True,
    ),
    Board(
        "esp32-cam",
        "AI-Thinker ESP32-CAM, in C",
        EsptoolRoute("esp32", options=("baud", "key_file")),
        _ESP32_SIZES + _ESP32_JPEG_SIZES,
        _ADAPTER_USB,
        raw_sizes=_ESP32_SIZES,
        colour=True,
        wifi=True,
        deep_sleep=True,
        wake_pins=(13, 14, 15),  # 2 and 12 choose how it boots, and 4 lights the flash
    ),
    Board(
        "xiao-esp32s3",
        "Seeed XIAO ESP32S3 Sense, in C",
        EsptoolRoute("esp32s3"),
        _ESP32_SIZES + _ESP32_JPEG_SIZES,
        _ESPRESSIF_USB,
        raw_sizes=_ESP32_SIZES,
        colour=True,
        wifi=True,
        deep_sleep=True,
        wake_pins=(1, 2, 3, 4, 5, 6, 7, 8, 9),
    ),
    Board(
        "esp32-micropython",
        "an ESP32 with micropython-camera-API",
        MpremoteRoute("esp32_micropython", ("camera",), "a micropython-camera-API image"),
        _ESP32_SIZES + _ESP32_JPEG_SIZES,
        _ESPRESSIF_USB + _ADAPTER_USB,
        raw_sizes=_ESP32_SIZES,
        colour=True,
        wifi=True,
        deep_sleep=True,
    ),
    Board(
        "pico-hm01b0",
        "Raspberry Pi Pico with an HM01B0, in C",
        PicotoolRoute(),
        (QVGA, QQVGA, (320, 320)),
        _RASPBERRY_PI_USB,
        port_before_flashing=False,
    ),
    Board(
        "micropython",
        "any MicroPython board, with a test pattern",
        MpremoteRoute("test_pattern"),
        _PATTERN_SIZES,
        wifi=True,
        deep_sleep=True,
    ),
    Board("stm32f405", "STM32F405, with a test pattern", GdbRoute("stm32f405"), _PATTERN_SIZES[:3]),
    Board("mps2-an386", "Arm MPS2 Cortex-M4, with a test pattern", GdbRoute("m4"), _PATTERN_SIZES),
    Board("mps2-an500", "Arm MPS2 Cortex-M7, with a test pattern", GdbRoute("m7"), _PATTERN_SIZES),
)


def find(name: str) -> Board:
    for board in BOARDS:
        if board.name == name:
            return board
    names = ", ".join(board.name for board in BOARDS)
    raise WzcamError(f"no board is called '{name}': choose from {names}")
