/* Scalable streams: a picture from any still codec as the base, and Wyner-Ziv layers on it.
 * docs/formats/layers-1.md defines the packets.
 *
 * Optional: add this folder's sources to a build of the core to use it. It keeps the core's rules.
 * It takes the place of a wzcam_encoder, and only sends:
 *
 *     wzcam_layers_setup(&layers, &settings, &setup, memory, sizeof memory);
 *     for each frame:
 *         base = wzcam_layers_wants_base(layers, number) ? the sensor's JPEG : NULL;
 *         wzcam_layers_submit(layers, pixels, size, base, base_size, number, time_ms);
 *         while ((length = wzcam_layers_poll(layers, &packet))) send(packet, length);
 */
#ifndef WZCAM_LAYERS_H
#define WZCAM_LAYERS_H

#include "../wzcam.h"

#ifdef __cplusplus
extern "C" {
#endif

#define WZCAM_LAYER_QUALITY 1 /* the base may be coarser; docs/guide/layers.md says how good it must be */
#define WZCAM_LAYER_SPATIAL 2 /* the base has half the width and height, rounded up */
#define WZCAM_LAYER_TEMPORAL 4 /* every second frame has no base */
#define WZCAM_MAX_BASE_BYTES 1048575

typedef struct {
    uint32_t layers; /* WZCAM_LAYER_ values, or 0 for the base alone */
    uint32_t base_parity_q4; /* erasure-code packets for 16 of the base's, 0..16 */
    uint32_t strength_q4; /* scales the layers' parity, 8..64; 16 is usual */
} wzcam_layer_setup;

typedef struct wzcam_layers wzcam_layers;

/* `settings` are the core's, with `mode` WZCAM_ONE_WAY, or WZCAM_STORED for no syndromes.
 * `capacity` and `refresh` are not used. A spatial layer needs at least 32x32 pixels.
 * Returns the bytes of memory needed, at any alignment; 0 if anything is out of range. */
size_t wzcam_layers_memory_size(const wzcam_settings *settings, const wzcam_layer_setup *setup);

/* As wzcam_setup. A bad `setup` gives WZCAM_BAD_MODE. */
wzcam_status wzcam_layers_setup(wzcam_layers **layers, const wzcam_settings *settings,
                                const wzcam_layer_setup *setup, void *memory, size_t size);

/* False only for the frame straight after one with a base, under a temporal layer. */
bool wzcam_layers_wants_base(const wzcam_layers *layers, uint32_t number);

/* `pixels` and `base` are read in place, until wzcam_layers_poll returns 0. The base's bytes are
 * only cut into packets, and no layer depends on them. A frame may always have a base, and one sent
 * without may be submitted again with one, as the last frame should be.
 * Returns WZCAM_FRAME_NOT_WANTED while packets are left, WZCAM_SHORT_FRAME if the pixels are too
 * few or a wanted base is missing, and WZCAM_BAD_SIZE if it is too long. */
wzcam_status wzcam_layers_submit(wzcam_layers *layers, const void *pixels, size_t size,
                                 const void *base, size_t base_size, uint32_t number,
                                 uint32_t time_ms);

/* Codes the next packet, points *packet at it and returns its length; or returns 0. The bytes last
 * until the next poll. For a serial line, pass them to wzcam_frame_packet. */
size_t wzcam_layers_poll(wzcam_layers *layers, const uint8_t **packet);

/* Says that no more frames will come. Poll until it returns 0. */
void wzcam_layers_end(wzcam_layers *layers, uint32_t frames_captured);

#ifdef __cplusplus
}
#endif

#endif
