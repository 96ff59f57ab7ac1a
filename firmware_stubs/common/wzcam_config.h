/* This camera's settings. `wzcam flash` builds with its own copy of this file. */
#define WZCAM_WIDTH 320
#define WZCAM_HEIGHT 240
#define WZCAM_COLOUR 0
#define WZCAM_QP 32
#define WZCAM_FPS 15
#define WZCAM_MTU 1200
#define WZCAM_NAME "camera"
#define WZCAM_BAUD 115200
#define WZCAM_UDP_HOST "" /* an IPv4 address */
#define WZCAM_UDP_PORT 0 /* 0: use the serial port */
#define WZCAM_WIFI_SSID ""
#define WZCAM_WIFI_PASSWORD ""
#define WZCAM_KEYED 0
#define WZCAM_KEY "" /* the 64 digits of a key file */
#define WZCAM_BUILD_ID 0
