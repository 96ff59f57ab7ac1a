/* A default for each setting that a camera program may leave out. */
#ifndef STREAM_DEFAULTS_H
#define STREAM_DEFAULTS_H

#ifndef WZCAM_RAW
#define WZCAM_RAW 0
#endif
#ifndef WZCAM_MODE
#define WZCAM_MODE WZCAM_FEEDBACK
#endif
#ifndef WZCAM_EXPECT_LOSS
#define WZCAM_EXPECT_LOSS 0
#endif
#ifndef WZCAM_LATENCY_MS
#define WZCAM_LATENCY_MS 0
#endif
#ifndef WZCAM_HEARTBEAT_MS
#define WZCAM_HEARTBEAT_MS 0
#endif
#ifndef WZCAM_RING
#define WZCAM_RING 0
#endif
#ifndef WZCAM_INTERVAL_S
#define WZCAM_INTERVAL_S 0
#endif
#ifndef WZCAM_DEEP_SLEEP
#define WZCAM_DEEP_SLEEP 0
#endif
#ifndef WZCAM_WAKE_PIN
#define WZCAM_WAKE_PIN (-1)
#endif

/* The frame rate, as so many frames in so many seconds. */
#define STREAM_FRAMES (WZCAM_INTERVAL_S ? 1 : WZCAM_FPS)
#define STREAM_PERIOD_S (WZCAM_INTERVAL_S ? WZCAM_INTERVAL_S : 1)

#endif
