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
#define WZ_MAX_WIDTH 96  /* inputs or outputs of one of the model's layers */
#define WZ_GROUP 16      /* a layer's outputs that are computed together */
#define WZ_ONE 256       /* the value 1, in a network */
#define WZ_LARGEST 8191  /* the largest value there; Winograd's transform adds up four */
#define WZ_GUIDES 5      /* pictures that a restoring network is shown beside its own */
#define WZ_LABELS 6      /* numbers that it is told of each block */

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
 * `known_count` positions of `known` weigh them. The sixth also stretches by `slopes`,
 * [block][across, down][y, x]. `gains` is [block][factor, addition to the DC]. `taps` is [8 phases][8]. `out` is
 * [6][64][columns]: the blend, the fitted blend, the overlapped prediction, the older picture's,
 * the candidates' spread and the gradient's size. Of each, `wanted` says how many positions. */
void wz_motion_hypotheses(const float *picture, const float *older, int stride,
                          const int32_t *origins, const float *vectors, const float *slopes,
                          const float *gains, const float *taps,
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

/* ---- convolution.c. A network's values are 16-bit, in units of 1 / WZ_ONE. */

typedef struct {
    int inputs, outputs;    /* even, and a multiple of WZ_GROUP */
    const int16_t *weights; /* [outputs / WZ_GROUP][inputs / 2][WZ_GROUP][2] */
    float unit;             /* what a weight of 1 stands for */
    const float *bias;      /* in units of 1 / WZ_ONE */
} wz_layer;

/* A rectified 3x3 convolution, with 16 to 64 channels each way, in multiples of 16. `in` and `out`
 * are [cell][channel]. `tiles` is [tile][4][4] cell numbers, of which the inner 2x2 are computed.
 * Cells from number `cells` on are zeros, and are not written. The layer has 16 sets of weights,
 * one for each Winograd point. `begin` and `end` count tiles. */
void wz_convolve(const wz_layer *layer, const int16_t *in, const int32_t *tiles, int cells,
                 int16_t *out, int begin, int end);

/* A 1x1 convolution of cells begin..end, not rectified, to at most 64 channels. */
void wz_project(const wz_layer *layer, const int16_t *in, float *out, int begin, int end);

/* ---- network.c */

typedef struct {
    int hypotheses;       /* the values that the means are made of; the first is their base */
    int guesses;          /* so many of those are whole guesses, and the rest corrections */
    const int32_t *rows;  /* where they lie in `values` */
    int inputs;           /* for each coefficient */
    int block_inputs;     /* for each block */
    const int32_t *pairs; /* input i is log(0.03 + |values[pairs[i][0]] - values[pairs[i][1]]| / step);
                             a second row of -1 stands for zero */
    const float *linear;  /* [inputs + block_inputs][2]: the linear model's factor and log scale */
    const wz_layer *block, *first, *second, *third;
} wz_network;

/* `values` is [row][positions][columns], `block_inputs` [input][columns], `steps`
 * [positions][columns] and `position_bias` has for each position the linear model's two biases,
 * the first layer's, and a number that is added to every log scale. `mixture` is
 * [weight, mean, scale][component][positions][columns], in steps. The linear model stands in for
 * the network where it puts an AC coefficient `quiet_scales` of its scales inside the zero bin.
 * `begin` and `end` count tiles. */
void wz_predict_mixture(const wz_network *network, const float *values, const float *block_inputs,
                        const float *position_bias, const float *steps, int first_position,
                        int positions, int columns, float quiet_scales, float *mixture, int begin,
                        int end);

/* ---- mixture.c. `begin` and `end` count tiles; `rounding` and `planes` are by position. */

/* Log-likelihood ratios of the Gray label bits, [block][sum of planes], positive for a 0.
 * `moments` is [2][columns]: the mean and the variance of each block's code length, in bits. */
void wz_label_ratios(const float *mixture, const float *rounding, const int32_t *planes,
                     int positions, int columns, int16_t *ratios, float *moments, int begin,
                     int end);

/* `out` is [4][positions][columns]: the mean within the index's bin, the mean before the index was
 * known (both in steps), the index's ideal length in bits, and the slope of the log of its
 * probability against the log of all scales. */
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

/* ---- restoration.c. A block is 4x4 cells of 2x2 samples. `guides` is [block][WZ_GUIDES][8][8]. */

typedef struct {
    const float *values[WZ_GUIDES];
    int confined[WZ_GUIDES]; /* whether each is first kept between `low` and `high` */
} wz_guesses;

/* Turn guesses at the coefficients of the blocks `ranks` into samples, less those of `base`. */
void wz_make_guides(const wz_guesses *guesses, const float *base,
                    const float *low, const float *high, int columns, const int32_t *ranks,
                    const float *basis, const int32_t *zigzag, float *guides, int begin, int end);

/* Replace the first guide of each chroma block by a line fitted to the luma there, less the block.
 * A luma block has -1 in `luma_origins`. It reads 2 samples around a block, and 4 around its luma. */
void wz_follow_luma(const float *picture, int stride, const int32_t *origins,
                    const int32_t *luma_origins, const float *units, float *guides, int begin,
                    int end);

/* Each cell's 32 channels: 2x2 samples of the picture's edges and of each guide, in quarters of the
 * block's unit; the block's `labels`, [block][WZ_LABELS]; and the cell's row and column. */
void wz_restoration_inputs(const float *picture, int stride, const int32_t *origins,
                           const float *guides, const float *units, const float *labels,
                           int16_t *features, int begin, int end);

/* Add `share` of a network's correction to `pixels`, [block][8][8]. `outputs` is [cell][WZ_GROUP]:
 * 2x2 samples, and then a factor for each guide. */
void wz_add_restoration(const int16_t *features, const float *outputs, const float *units,
                        float share, float *pixels, int begin, int end);

/* Move `pixels` to the nearest samples whose coefficients lie between `low` and `high`. */
void wz_keep_to_bins(float *pixels, const float *low, const float *high, int columns,
                     const float *basis, const int32_t *zigzag, int begin, int end);
