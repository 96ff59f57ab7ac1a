"""This camera's settings. `wzcam flash` writes its own copy of this file to the board."""

WIDTH = 320
HEIGHT = 240
COLOUR = True
QP = 32
FPS = 15
MTU = 1200
NAME = "camera"
UDP_HOST = ""  # an IPv4 address; empty for the serial port that the REPL is on
UDP_PORT = 0
WIFI_SSID = ""
WIFI_PASSWORD = ""
KEY = ""  # the 64 digits of a key file; empty for none
BACKEND = None  # "native", "viper", or None for the faster one that is installed
BUILD_ID = 0
