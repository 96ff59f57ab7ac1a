"""This camera's settings. `wzcam flash` writes its own copy of this file to the board."""

WIDTH = 320
HEIGHT = 240
COLOUR = True
RAW = False  # ESP32: ask the sensor for pixels, even if it can make JPEG
QP = 32
FPS = 15
INTERVAL_S = 0  # seconds between frames, up to 86400; 0 for FPS
DEEP_SLEEP = False  # between frames, with the encoder's state in a file
LATENCY_MS = 0  # how long a frame may wait for the radio; 0 for live video
HEARTBEAT_MS = 0  # the longest silence; 0 for 30 frames or latencies, and at least 2 s
RING = 0  # bytes for frames that the host has not confirmed; 0 for the usual, or what fits
MTU = 1200
NAME = "camera"
UDP_HOST = ""  # an IPv4 address; empty for the serial port that the REPL is on
UDP_PORT = 0
WIFI_SSID = ""
WIFI_PASSWORD = ""
KEY = ""  # the 64 digits of a key file; empty for none
BACKEND = None  # "native", "viper", or None for the faster one that is installed
BUILD_ID = 0
