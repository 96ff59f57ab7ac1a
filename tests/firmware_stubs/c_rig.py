"""Builds the C programs for this machine, with mock SDKs and sanitisers."""

import subprocess
from collections.abc import Sequence
from pathlib import Path

from stub_rig import MOCKS

from wzcam.tools.flash import c_project
from wzcam.tools.flash.settings import CameraSettings

GCC = ["gcc", "-std=gnu11", "-Wall", "-Wextra", "-Werror", "-fsanitize=address,undefined"]
GCC += ["-fno-sanitize-recover=all"]
XIAO = ["-DCONFIG_IDF_TARGET_ESP32S3=1", "-DCONFIG_ESP_CONSOLE_USB_SERIAL_JTAG=1"]
LITTLE_MEMORY = "-Dmalloc=little_memory"
VENDOR_HEADERS = {
    "esp32": """sdkconfig esp_camera esp_timer esp_event esp_netif esp_wifi nvs_flash lwip/sockets
        freertos/FreeRTOS freertos/task driver/uart driver/usb_serial_jtag
        bootloader_random esp_random esp_attr esp_sleep esp_partition driver/gpio driver/rtc_io""",
    "pico": "pico/stdlib pico/rand pico/hm01b0 hardware/watchdog",
}


def build(
    folder: Path, core: list[Path], program: str, settings: CameraSettings, flags: Sequence[str]
) -> list[str]:
    """Compile the same staged project that `wzcam flash` gives to the vendor's build system."""
    forward = f'#include "{MOCKS}/c/{program}.h"\n'.encode()
    c_project.write_files(folder, {f"{h}.h": forward for h in VENDOR_HEADERS[program].split()})
    with c_project.staged(program, settings) as (project, _):
        stubs = project.parent
        includes = [folder, *{header.parent for header in stubs.parent.rglob("*.h")}]
        files = [*stubs.rglob("*.c"), MOCKS / "c/sensor.c", MOCKS / f"c/{program}.c", *core]
        command = [*GCC, *flags, *(f"-I{path}" for path in includes), *map(str, files)]
        subprocess.run([*command, "-o", folder / "board"], check=True)
    return [str(folder / "board")]
