/* In a file of its own, so that a linker can drop the messages from firmware that shows none. */
#include "../common/simd.h"
#include "../wzcam.h"

#ifdef WZCAM_NO_JPEG
#define LAST_STATUS WZCAM_BAD_STRIPS
#else
#define LAST_STATUS WZCAM_JPEG_OTHER_SIZE
#endif

const char *wzcam_status_text(wzcam_status status) {
    /* One string in the order of wzcam_status: a table of pointers would need relocating. */
    const char *text = "no error\0"
                       "the size must be from 16x16 to 2048x1536\0"
                       "unknown pixel format\0"
                       "a grey input has no colour\0"
                       "the stride must be from one row's bytes to 2^20\0"
                       "qp must be 0..51\0"
                       "mtu must be 33..1472 (one way, from 220)\0"
                       "the rate must be 1..65535 frames in 1..86400 s (one way, 65535 s)\0"
                       "capacity must be 256..65535\0"
                       "the name must be at most 24 bytes\0"
                       "bad mode, refresh, overlap, bitrate or latency\0"
                       "too little memory\0"
                       "the frame is too short\0"
                       "no frame is wanted now\0"
                       "latency must be up to an hour, and heartbeat 100 ms to a day\0"
                       "the ring must be 1024..524288 bytes\0"
                       "the saved state is damaged, or not this encoder's\0"
                       "bad strip_rows, or a call that does not go with it\0"
#ifndef WZCAM_NO_JPEG
                       "the JPEG is damaged or cut off\0"
                       "the JPEG is progressive, not baseline\0"
                       "the JPEG is not baseline grey or YCbCr in one scan\0"
                       "the JPEG has another size than the stream\0"
#endif
                       "unknown status";
    for (uint32_t skip = wz_min(status, LAST_STATUS + 1); skip;) skip -= !*text++;
    return text;
}
