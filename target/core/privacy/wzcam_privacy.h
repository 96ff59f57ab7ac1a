/* Takes regions out of each frame before an encoder sees it, and sends them under a key of their
 * own. docs/guide/privacy.md shows the loop, and docs/formats/privacy-1.md the packets.
 *
 * Optional: add this folder's sources and seal/aead.c to a build to use it. Like the core, it needs
 * no heap and no C library.
 */
#ifndef WZCAM_PRIVACY_H
#define WZCAM_PRIVACY_H

#include "../wzcam.h"

#ifdef __cplusplus
extern "C" {
#endif

#define WZCAM_MAX_REGIONS 16
#define WZCAM_WHOLE_HISTORY 8

typedef enum {
    WZCAM_ENCRYPT, /* without the key, nothing of the region can be decoded */
    WZCAM_INVERT_SIGNS, /* these two only scramble, and leak much: see docs/guide/privacy.md */
    WZCAM_PERMUTE
} wzcam_protection;

typedef enum {
    WZCAM_PRIVACY_OK,
    WZCAM_PRIVACY_BAD_SETTINGS,
    WZCAM_PRIVACY_NO_KEY,
    WZCAM_PRIVACY_SHORT_MEMORY,
    WZCAM_PRIVACY_SHORT_FRAME,
    WZCAM_PRIVACY_BAD_REGION,
    WZCAM_PRIVACY_MANY_REGIONS,
    WZCAM_PRIVACY_NOT_READY,
    WZCAM_PRIVACY_WORN_OUT
} wzcam_privacy_status;

/* In luma pixels, wholly inside the picture. It grows to multiples of 8, or of 16 with colour. */
typedef struct {
    uint32_t x, y, width, height;
} wzcam_region;

typedef struct {
    const uint8_t *key; /* 32 bytes; it is not kept */
    const uint8_t *boot_id; /* 12 bytes that were never used with this key, as for the seal */
    uint32_t protection; /* a wzcam_protection */
    uint32_t queue_bytes; /* for packets that the host has yet to confirm, up to 2^26; raised to
                             four packets. With a latency, 0 gives enough for a busy tenth of the
                             picture. A queue that fills wakes the radio early, and a frame that
                             does not fit is coded more coarsely */
    uint32_t history; /* 0..8: 2^history blocks square of each plane are remembered, at 68 bytes a
                         block. Larger regions cost more bits. Not used one way */
} wzcam_privacy_settings;

typedef struct wzcam_privacy wzcam_privacy;

/* Bytes of memory needed, at any alignment; 0 if the settings are bad. `video` is the encoder's. */
size_t wzcam_privacy_memory_size(const wzcam_settings *video,
                                 const wzcam_privacy_settings *settings);

/* Builds the stage in `memory`, which must stay in place. On failure *privacy is NULL. A key or a
 * boot id that is NULL, all 0x00 or all 0xFF is refused. */
wzcam_privacy_status wzcam_privacy_setup(wzcam_privacy **privacy, const wzcam_settings *video,
                                         const wzcam_privacy_settings *settings, void *memory,
                                         size_t size);

/* One line of English for a status. */
const char *wzcam_privacy_status_text(wzcam_privacy_status status);

/* True if it can take a frame. Take one when this and wzcam_wants_frame are both true. */
bool wzcam_privacy_ready(const wzcam_privacy *privacy);

/* Codes the regions and blacks them out in `pixels`, which then go to wzcam_submit with the same
 * `number`. Regions may overlap, and differ from frame to frame; there may be none. On any failure,
 * a NULL `privacy` included, all `size` bytes are zeroed, so that a caller who does not look at the
 * status still sends nothing in the clear. */
wzcam_privacy_status wzcam_privacy_hide(wzcam_privacy *privacy, void *pixels, size_t size,
                                        uint32_t number, const wzcam_region *regions, size_t count);

/* As wzcam_poll, for the stage's own packets. Send them all before the encoder's next; but one
 * way, send the encoder's very first packet before them, for a hub ignores a camera until then. */
size_t wzcam_privacy_poll(wzcam_privacy *privacy, const uint8_t **packet);

/* Every packet of the encoder goes through this, which marks a HELLO as a private camera's and
 * tells the stage whose turn it is.
 * Returns the `length` bytes to send, which last until the next call on the stage. */
const uint8_t *wzcam_privacy_pass(wzcam_privacy *privacy, const uint8_t *packet, size_t length);

/* Every packet of the host goes through this. If it returns false, give it to the encoder too. */
bool wzcam_privacy_receive(wzcam_privacy *privacy, const uint8_t *packet, size_t length);

/* True if nothing is left to send or to be confirmed. Wait for it before wzcam_end, and before
 * a sleep that loses RAM. */
bool wzcam_privacy_drained(const wzcam_privacy *privacy);

/* ---- For a camera that sleeps ---- */

/* How many frames the stage holds that the host has not confirmed. */
uint32_t wzcam_privacy_held_frames(const wzcam_privacy *privacy);

/* True if the stage needs the encoder to call the host, as it does when only the regions change.
 * Ask before each wzcam_poll, and cut the encoder's wait short by putting its clock forward:
 *
 *     if (wzcam_privacy_wants_call(privacy, now_ms(), false))
 *         ahead_ms += wzcam_sleep_ms(encoder, now_ms() + ahead_ms);
 *
 * Every call on the encoder then gets now_ms() + ahead_ms. Set `hurry` while waiting for
 * wzcam_privacy_drained. A live camera that never sleeps can do without this. */
bool wzcam_privacy_wants_call(wzcam_privacy *privacy, uint32_t now_ms, bool hurry);

/* As wzcam_sleep_ms, and after wzcam_privacy_wants_call. Sleep for the lesser of the two. */
uint32_t wzcam_privacy_sleep_ms(const wzcam_privacy *privacy, uint32_t now_ms);

/* The stage has no saved state. After wzcam_resume succeeds, set it up with a new boot id and call
 * this. Frame numbers must go on rising from those before the sleep. */
void wzcam_privacy_resume(wzcam_privacy *privacy);

#ifdef __cplusplus
}
#endif

#endif
