/* block_matching.c: matching and moving square blocks of 8-bit pictures.
 *
 * A picture has a margin of WZ_MATCH_MARGIN on every side, which `height` and `width` leave out.
 * Where fractions of a sample are needed, it is 16 such planes: one for each quarter-sample phase,
 * [down][across]. A window that would leave the margin stops at its edge.
 * Blocks of `size` samples tile the picture; each is seen through a concentric `window`, which is
 * a multiple of 8 and at most the margin. Vectors are (y, x) in samples.
 * `begin` and `end` select blocks in raster order, so that threads can share a call.
 */

#define WZ_MATCH_MARGIN 32

/* Fills the 16 planes from one. `taps` is [4][8], centred on the fourth. */
void wz_quarter_planes(const uint8_t *picture, int height, int width, const float *taps,
                       uint8_t *planes);

/* For each block of `target`, the whole-sample shift into `reference` of least
 * (mean absolute difference + 1) * its price. `shifts` is [count][2]; `best` indexes it. */
void wz_search_blocks(const uint8_t *target, const uint8_t *reference, int height, int width,
                      int size, int window, const int32_t *shifts, const float *prices, int count,
                      int32_t *best, int begin, int end);

/* The mean absolute difference between two pictures, each moved by its share of a vector.
 * `boundary` mixes in that between the window's rim in `first` and the ring around it in `second`.
 * `vectors` is [block][count][2] and `costs` [block][count]. With a share of 0, one plane will do. */
void wz_match_costs(const uint8_t *first, float first_share, const uint8_t *second,
                    float second_share, int height, int width, int size, int window, float boundary,
                    const float *vectors, int count, float *costs, int begin, int end);

/* Adds each block's moved window to `sums`, times its weight and `fade` in both directions, and
 * those factors to `totals`. Both have the margin. `weights` is [block][count]. */
void wz_add_moved_blocks(const uint8_t *planes, int height, int width, int size, int window,
                         const float *fade, const float *vectors, const float *weights, int count,
                         float *sums, float *totals);
