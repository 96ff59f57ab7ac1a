/* What valid settings mean where they are 0, for the encoder and the optional modules alike. */
#ifndef WZ_SETTINGS_H
#define WZ_SETTINGS_H

#include "../picture/pixels.h"
#include "../wzcam.h"

#define WZ_DEFAULT_RATE 15
#define WZ_LIVE_REFRESH 12
#define WZ_STORED_REFRESH 60

/* Past the sizes that version 1 of each format holds. */
static inline bool wz_is_large(uint32_t width, uint32_t height) {
    return width > 1920 || height > 1088;
}

static inline uint32_t wz_mtu(const wzcam_settings *settings) {
    return settings->mtu ? settings->mtu : 1200;
}

static inline bool wz_is_full_range(const wzcam_settings *settings) {
    return settings->full_range || settings->pixel_format >= WZCAM_RGB565_LE;
}

static inline void wz_describe_picture(const wzcam_settings *settings, wz_picture *picture) {
    picture->width = settings->width;
    picture->height = settings->height;
    picture->format = settings->pixel_format;
    picture->stride =
        settings->stride ? settings->stride : wz_row_bytes(picture->format, picture->width);
}

#endif
