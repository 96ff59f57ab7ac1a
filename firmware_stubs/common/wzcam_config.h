/* This camera's settings. `wzcam flash` builds with its own copy of this file. */
#define WZCAM_WIDTH 320
#define WZCAM_HEIGHT 240
#define WZCAM_COLOUR 0
#define WZCAM_RAW 0 /* ESP32: 1 asks the sensor for pixels, even if it can make JPEG */
#define WZCAM_QP 32
#define WZCAM_FPS 15
#define WZCAM_MTU 1200
#define WZCAM_LATENCY_MS 0 /* how long frames may gather while the radio sleeps; 0: live */
#define WZCAM_HEARTBEAT_MS 0 /* the longest silence; 0: the core's choice */
#define WZCAM_RING 0 /* bytes for frames not yet confirmed; 0: by the settings and free memory */
#define WZCAM_INTERVAL_S 0 /* time-lapse: seconds between frames, in place of WZCAM_FPS */
#define WZCAM_DEEP_SLEEP 0 /* ESP32: 1 switches off between those frames */
#define WZCAM_WAKE_PIN -1 /* with deep sleep: an RTC GPIO that takes a frame while it is high */
#define WZCAM_NAME "camera"
#define WZCAM_BAUD 115200
#define WZCAM_UDP_HOST "" /* an IPv4 address */
#define WZCAM_UDP_PORT 0 /* 0: use the serial port */
#define WZCAM_WIFI_SSID ""
#define WZCAM_WIFI_PASSWORD ""
#define WZCAM_KEYED 0
#define WZCAM_KEY "" /* the 64 digits of a key file */
#define WZCAM_BUILD_ID 0
