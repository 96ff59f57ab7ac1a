"""OpenMV's older camera module. The test installs csi.py as `driver`, hidden from the program."""

import driver

GRAYSCALE, RGB565 = driver.GRAYSCALE, driver.RGB565
QQVGA, QVGA, VGA = driver.QQVGA, driver.QVGA, driver.VGA

_camera = driver.CSI()
reset, snapshot, shutdown = _camera.reset, _camera.snapshot, _camera.shutdown
set_pixformat, set_framesize = _camera.pixformat, _camera.framesize
