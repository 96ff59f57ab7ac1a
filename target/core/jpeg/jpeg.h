/* JPEG files as frames, with no pixel ever made: docs/formats/jpeg-input.md.
 * -DWZCAM_NO_JPEG leaves all of it out.
 *
 * A first pass reads the whole file, and changes nothing of the encoder's. It proves the file
 * sound, notes how far each block has changed, and leaves bookmarks. Only the blocks that are then
 * coded are read again, from the nearest bookmark. */
#ifndef WZ_JPEG_H
#define WZ_JPEG_H

#include "../picture/selection.h"
#include "../picture/transform.h"
#include "../wzcam.h"
#include "jpeg_huffman.h"

#define WZ_JPEG_RING 16384 /* the default is no larger, up to 8192 blocks */
#define WZ_JPEG_MCU_BLOCKS 12

/* The file has Y, Cb and Cr, or only the first. */
typedef struct {
    const int32_t *dc_lookup, *ac_lookup; /* those of the next two, a load nearer */
    const wz_huffman *dc, *ac;
    int32_t last_dc;
    uint8_t across, down; /* its blocks in an MCU */
    uint8_t first_slot; /* of those blocks, among the MCU's */
    uint8_t steps[64]; /* of its quantiser, by position */
} wz_jpeg_component;

/* Where reading can start. It packs the reader's place, and three DCs of 12 bits. */
typedef wz_two_words wz_jpeg_bookmark;

typedef struct {
    wz_jpeg_reader reader;
    uint32_t mcu, slot; /* of the reader's next block */

    /* The file in hand. */
    const uint8_t *file;
    uint32_t length; /* up to its end marker, once that is found */
    uint32_t log2_marked; /* MCUs from one bookmark to the next */
    uint32_t mcu_columns, mcu_rows, restart_interval;
    uint8_t components, slots; /* `slots` counts an MCU's blocks */
    bool halve_across, halve_down; /* chroma is as fine as luma that way */
    wz_jpeg_component *owners[WZ_JPEG_MCU_BLOCKS]; /* by slot */
    wz_jpeg_component planes[3];

    uint32_t bad_frames;
    wz_selection *selection;
    wz_jpeg_bookmark *bookmarks;
    wz_two_words *chroma_sums; /* of one row of each chroma plane */
    uint8_t *distances; /* by block, rounded up to five significant bits */

    /* The rest is made anew only when a file's tables differ from the last one's. */
    uint32_t weighed_for[3]; /* by plane: the gain and the halving, or 0 if the weights are stale */
    /* What a unit of each position adds to a signature: for luma, and then for each chroma plane by
     * the part of a block that the file's block becomes. */
    wz_two_words weights[1 + 2 * 4][64];
    wz_huffman_tables huffman;
} wz_jpeg;

/* Bytes after the wz_jpeg itself, a multiple of 8. */
uint32_t wz_jpeg_extra_bytes(const wz_grid *grid);

/* `jpeg` is zeroed, and has its extra bytes after it. */
void wz_jpeg_setup(wz_jpeg *jpeg, wz_selection *selection);

/* The first pass. Returns WZCAM_OK, or counts the frame as bad. `picture` gives the size. */
wzcam_status wz_jpeg_open(wz_jpeg *jpeg, const wz_picture *picture, const uint8_t *file,
                          size_t size, uint32_t gain_q6);

/* Gives the distances of `blocks` blocks of a row, and no signatures. */
void wz_jpeg_measure(const wz_jpeg *jpeg, const wz_place *place, uint32_t blocks,
                     wz_measurement *out);

/* As wz_transform, for the block that lies `index` after `place`. It keeps the block's signature,
 * so the encoder must not. */
void wz_jpeg_transform(wz_jpeg *jpeg, const wz_place *place, uint32_t index,
                       const wz_dead_zones zones[8], wz_coefficients *out);

#endif
