/* changes.c: what a frame's luma blocks held, against what they held before.
 *
 * wzcam.codec.noise.changes explains each of the constants and the results.
 */

/* For each of a slice's `blocks`, put in `grain` how many of its indices from position `high` on
 * are not zero, and were foreseen by no more than `share` of a step. `indices` is [count][64];
 * `foreseen`, `steps` and `grain` are by block number. */
void wz_count_grain(const int32_t *blocks, const int16_t *indices, int count, const float *foreseen,
                    const float *steps, int high, float share, int32_t *grain);

/* Arrays are by row and column of luma blocks. */
typedef struct {
    int rows, columns;
    int low_stop, high; /* the low positions are 1..low_stop, and the high ones high..64 */
    float rounding_energy, white_energy, largest_gain, gain_energy, clipped_level;
    const int32_t *numbers;
    float *coefficients, *steps, *texture; /* as last coded; `coefficients` has 64 a block */
    uint8_t *changed;                      /* in the last frame */
    float *scratch;                        /* three numbers a block */
} wz_block_history;

/* `kinds`, `steps` and `vectors` are by block number: 0 if skipped, 1 if settled and 2 if changed;
 * its step; and its motion. `fresh` is [64][count], the coded luma blocks in raster order.
 *
 * `masks` is [coded, changed, near, unmoved, flat][block], and `levels` has each block's mean.
 * `votes` is [2][row]: the blocks that grew brighter less those that grew darker, and both added.
 * `figures` gets the median motion (y, x) of the most textured quarter, the share of that quarter
 * that holds another pattern, and the median change of the means of blocks that do not. */
void wz_find_changes(const wz_block_history *history, const uint8_t *kinds, const float *steps,
                     const float *vectors, const float *fresh, int count, uint8_t *masks,
                     float *levels, int32_t *votes, float *figures);
