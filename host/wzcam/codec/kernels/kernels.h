/* The decoder's hot loops. cffi reads this file, so it holds declarations only.
 *
 * Unless a comment says otherwise:
 * - an array of coefficients is [position][columns], one column a block;
 * - `begin` and `end` select the blocks to work on, so that threads can share a call;
 * - `origins` gives each block's top-left sample in a padded float picture of `stride` samples a row;
 * - a neighbour table points at a spare, all-zero block where there is no neighbour.
 */

#define WZ_TILE 32       /* `columns` is a multiple of this */
#define WZ_SHIFTS 32     /* the motion search tries -16..15 each way */
#define WZ_COMPONENTS 3  /* logistics in a coefficient's distribution */
#define WZ_LLR_UNIT 32   /* a log-likelihood ratio of one nat */
#define WZ_CANDIDATES 9  /* motion vectors tried for a block's hypotheses */
#define WZ_MAX_WIDTH 96  /* inputs or outputs of a network layer */

/* 0 for any CPU, 1 with AVX2 and FMA, 2 with AVX-512. */
int wz_cpu_level(void);

/* ---- transform.c. `basis` is the orthonormal 8x8 matrix; `zigzag` maps positions to cells. */

void wz_forward_blocks(const float *picture, int stride, const int32_t *origins,
                       const float *basis, const int32_t *zigzag, float *coefficients, int columns,
                       int begin, int end);

/* `pixels` is [block][8][8]. */
void wz_inverse_blocks(const float *coefficients, int columns, const float *basis,
                       const int32_t *zigzag, float *pixels, int begin, int end);

/* ---- motion.c */

/* For rows begin..end: one coefficient of the 8x8 block at every sample, for `count` pairs of
 * vertical and horizontal basis rows. `planes` is [count][plane_size]. */
void wz_coefficient_planes(const float *picture, int stride, const float *filters, int count,
                           float *planes, int plane_size, int begin, int end);

/* Add the squared errors of `count` more coefficients to `costs`, [block][32][32], or start them
 * if `fresh`. `scores` gets 64 log2(1 + cost / floor), at most 1023. */
void wz_add_costs(const float *planes, int plane_size, int count, int stride,
                  const int32_t *origins, const float *known, int columns, const float *floors,
                  int fresh, float *costs, int16_t *scores, int begin, int end);

/* Sum `scores` over each block's 3x3 neighbourhood, weighted 4, 2 and 1. `around` is [block][13]:
 * the block, 4 edge neighbours, 4 corner neighbours, and the 4 beyond the edge neighbours. */
void wz_pool_scores(const int16_t *scores, const int32_t *around, int16_t *pooled, int begin,
                    int end);

/* Choose a narrowly and a widely pooled vector, each [block][y, x], to a fraction of a sample.
 * `penalty` is [64][64], by a shift's distance from `expected`, with no distance at [32][32].
 * `evidence` is the weight of the costs against that expectation in the fractional step. */
void wz_choose_vectors(const float *costs, const int16_t *pooled, const int32_t *around,
                       const float *floors, const float *expected, const int16_t *penalty,
                       float evidence, float *narrow, float *wide, int begin, int end);

/* ---- hypotheses.c */

/* Predict each block from its candidate `vectors`, [block][9][y, x]: its own, its left, right,
 * upper and lower neighbours', three others, and one into the `older` picture. The first
 * `known_count` positions of `known` weigh them. `taps` is [8 phases][8]. `out` is
 * [6][64][columns]: the blend, the fitted blend, the overlapped prediction, the older picture's,
 * the candidates' spread and the gradient's size. Of each, `wanted` says how many positions. */
void wz_motion_hypotheses(const float *picture, const float *older, int stride,
                          const int32_t *origins, const float *vectors, const float *taps,
                          const float *basis, const int32_t *zigzag, const float *known,
                          int known_count, const int32_t *wanted, const float *floors,
                          float sharpness, float *out, int columns, int begin, int end);

/* ---- context.c. `begin` and `end` count tiles; wzcam.codec.context names the rows. */

typedef struct {
    int columns, blocks;
    const int32_t *around;   /* [columns][13], as for wz_pool_scores */
    const int32_t *covered;  /* [columns][4]: a chroma block's luma blocks; -1 for a luma block */
    const float *steps, *known, *surprise, *history, *side_history, *held, *background;
    const float *drift;      /* [columns]: the expected error of the DC */
    const float *moved;      /* the output of wz_motion_hypotheses */
    const float *vectors;    /* and its candidates */
    float *side_surprise;    /* [64][columns], filled by wz_measure_errors */
    float *sizes;            /* [9][columns], likewise */
} wz_slice;

typedef struct {
    int known, positions, continued; /* `continued` known positions feed the trends */
    const float *nearby_all;         /* [positions][64] */
    const float *nearby_known;       /* [positions][known] */
    const float *error_trend, *picture_trend; /* [positions][continued][5] */
} wz_stage;

/* How each guess, and the model, fared on the known positions. Must precede wz_describe_stage. */
void wz_measure_errors(const wz_slice *slice, int known, int begin, int end);

/* `values` is [18][positions][columns] and `inputs` [18][columns], for wz_predict_mixture. */
void wz_describe_stage(const wz_slice *slice, const wz_stage *stage, float *values, float *inputs,
                       int begin, int end);

/* ---- network.c */

typedef struct {
    int hypotheses;      /* the first rows of `values`, which the means are made of */
    int inputs;          /* per coefficient */
    int block_inputs;    /* per block */
    int hidden1, hidden2, outputs; /* multiples of 4 */
    const int32_t *pairs; /* input i is log(0.03 + |values[pairs[i][0]] - values[pairs[i][1]]| / step);
                             a second row of -1 stands for zero */
    const float *block_weights, *weights1, *weights2, *bias2, *weights3, *bias3; /* [in][out] */
} wz_network;

/* `values` is [row][positions][columns], `block_inputs` [input][columns], `steps`
 * [positions][columns] and `position_bias` [positions][hidden1]. `mixture` is
 * [weight, mean, scale][component][positions][columns], in steps. `begin` and `end` count tiles. */
void wz_predict_mixture(const wz_network *network, const float *values, const float *block_inputs,
                        const float *position_bias, const float *steps, int positions, int columns,
                        float *mixture, int begin, int end);

/* ---- mixture.c. `begin` and `end` count tiles; `rounding` and `planes` are by position. */

/* Log-likelihood ratios of the Gray label bits, [block][sum of planes], positive for a 0.
 * `moments` is [2][columns]: the mean and the variance of each block's code length, in bits. */
void wz_label_ratios(const float *mixture, const float *rounding, const int32_t *planes,
                     int positions, int columns, int16_t *ratios, float *moments, int begin,
                     int end);

/* `out` is [3][positions][columns]: the mean within the index's bin, the mean before the index was
 * known (both in steps), and the index's ideal length in bits. */
void wz_posterior(const float *mixture, const float *rounding, const int16_t *indices,
                  int positions, int columns, float *out, int begin, int end);

/* ---- polar.c */

/* List-decode `total` bits from their `ratios` and `count` syndrome bits, whose polar indices are
 * in `order`. `paths` is 4, 16 or 32; without AVX2, 32 counts as 16. The candidates come as
 * differences from the ratios' signs: bit c of `flips[t]` says that candidate c flips bit t.
 * Returns a bit for each candidate that exists. */
uint32_t wz_polar_decode(const int16_t *ratios, int total, const uint8_t *syndrome,
                         const int32_t *order, int count, int paths, uint32_t *flips);

typedef struct {
    const int16_t *ratios; /* [blocks][sum of planes], which is `total` */
    const uint8_t *syndrome;
    const int32_t *order;
    const int32_t *planes; /* by position */
    int16_t *indices;      /* the result: [blocks][positions] */
    int total, count, blocks, positions, first_position;
    int first_rank, rank_step; /* block b has rank first_rank + b * rank_step */
    uint32_t check;
    int check_bits;
} wz_codeword;

/* Decode each codeword in `passes` until just one candidate has its check. A pass is three numbers:
 * its paths, how many of the likeliest to check, and the share of ratios to dither, of 128 and less
 * than that. `decoded` gets 1 if one did, 0 if not, and -1 if memory ran out. */
void wz_decode_codewords(const wz_codeword *codewords, const int32_t *passes, int pass_count,
                         int32_t *decoded, int begin, int end);

/* ---- loop_filter.c. A block is 4x4 cells of 2x2 samples; features are [block][4][4][channel]. */

/* The filter's 16 input channels. `guides` is [2][block][8][8] with `count` blocks, and `labels`
 * [block][2]. */
void wz_filter_inputs(const float *picture, int stride, const int32_t *origins,
                      const float *guides, int count, const float *steps, const float *labels,
                      float *features, int begin, int end);

/* A rectified 3x3 convolution to 32 channels. `around` is [block][3][3]; `weights` is
 * [3][3][channels][32], and `channels` is 16 or 32. */
void wz_convolve(const float *features, int channels, const int32_t *around, const float *weights,
                 const float *bias, float *out, int begin, int end);
