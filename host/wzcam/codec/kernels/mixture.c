/* What a mixture of logistics says about a quantiser's indices, before and after they are known. */
#include "simd.h"

enum { MAX_PLANES = 13, MAX_REACH = 40 };

#define NEGLIGIBLE 3e-4f /* a tail this light is spread over all planes, not followed further */
#define LEAST_DOUBT 2e-6f /* no bit is certain, so an outlier costs bits but still decodes */
#define BITS_PER_NAT 1.44269504f

typedef struct {
    float weight[WZ_COMPONENTS][WZ_TILE], mean[WZ_COMPONENTS][WZ_TILE];
    float per_scale[WZ_COMPONENTS][WZ_TILE];
} tile_mixture;

INLINE void load(const float *mixture, size_t row, tile_mixture *restrict m)
{
    EACH (c, WZ_COMPONENTS) {
        EACH (l, WZ_TILE) {
            m->weight[c][l] = mixture[c * row + l];
            m->mean[c][l] = mixture[(WZ_COMPONENTS + c) * row + l];
            m->per_scale[c][l] = 1 / mixture[(2 * WZ_COMPONENTS + c) * row + l];
        }
    }
}

/* The edge of an index's bin, in steps: the upper one for side +1, the lower for -1. */
INLINE float edge(int32_t index, int side, float rounding)
{
    return (float)index + (float)side * (index * side >= 0 ? 1 - rounding : rounding);
}

INLINE int32_t gray(int32_t index, int32_t mask) { return (index & mask) ^ (index & mask) >> 1; }

/* The probability beyond that edge. */
INLINE void tail(const tile_mixture *m, const int32_t *indices, int side, float rounding,
                 float *restrict out)
{
    EACH (l, WZ_TILE) {
        float at = edge(indices[l], side, rounding), sum = 0;
        EACH (c, WZ_COMPONENTS)
            sum += m->weight[c][l] /
                   (1 + fast_exp((float)side * (at - m->mean[c][l]) * m->per_scale[c][l]));
        out[l] = sum;
    }
}

/* Walk outwards from the likeliest index, adding each index's probability to the label bits in
 * which it differs from that one. Indices that the planes cannot hold get none. */
INLINE void label_doubts(const tile_mixture *m, float rounding, int planes, int32_t *centre,
                         float doubts[MAX_PLANES][WZ_TILE])
{
    const int32_t mask = (1 << planes) - 1, top = mask >> 1;
    float total[WZ_TILE], near[WZ_TILE], far[WZ_TILE];
    int32_t at[WZ_TILE];
    EACH (l, WZ_TILE) {
        float mean = 0;
        EACH (c, WZ_COMPONENTS)
            mean += m->weight[c][l] * m->mean[c][l];
        centre[l] = (int32_t)clamp(mean + copysignf(rounding, mean), (float)(-top - 1), (float)top);
        total[l] = 1;
    }
    memset(doubts, 0, planes * sizeof *doubts);
    for (int side = -1; side <= 1; side += 2) {
        memcpy(at, centre, sizeof at);
        tail(m, at, side, rounding, near);
        for (int reach = 0;; reach++) {
            int open = 0;
            EACH (l, WZ_TILE) {
                at[l] += side;
                open |= (at[l] <= top) & (at[l] >= -top - 1) & (near[l] > NEGLIGIBLE);
            }
            int last = reach == MAX_REACH || (reach && !open);
            if (last)
                memset(far, 0, sizeof far);
            else
                tail(m, at, side, rounding, far);
            float mass[WZ_TILE];
            int32_t differs[WZ_TILE];
            EACH (l, WZ_TILE) {
                float all = larger(near[l] - far[l], 0);
                float held = (at[l] <= top) & (at[l] >= -top - 1) ? all : 0;
                total[l] -= all - held;
                mass[l] = last ? held / 2 : held;
                differs[l] = last ? mask : gray(at[l], mask) ^ gray(centre[l], mask);
                near[l] = far[l];
            }
            EACH (plane, planes)
                EACH (l, WZ_TILE)
                    doubts[plane][l] += (float)(differs[l] >> plane & 1) * mass[l];
            if (last)
                break;
        }
    }
    EACH (l, WZ_TILE)
        total[l] = 1 / larger(total[l], 1e-3f);
    EACH (plane, planes)
        EACH (l, WZ_TILE)
            doubts[plane][l] = clamp(doubts[plane][l] * total[l], LEAST_DOUBT, 0.999f);
}

void wz_label_ratios(const float *mixture, const float *rounding, const int32_t *planes,
                     int positions, int columns, int16_t *ratios, float *moments, int begin,
                     int end)
{
    int width = 0;
    EACH (position, positions)
        width += planes[position];
    for (int column = begin * WZ_TILE; column < end * WZ_TILE; column += WZ_TILE) {
        float length[WZ_TILE] = {0}, variance[WZ_TILE] = {0};
        int16_t *out = ratios + (size_t)column * width;
        EACH (position, positions) {
            tile_mixture m;
            float doubts[MAX_PLANES][WZ_TILE];
            int32_t centre[WZ_TILE], signed_ratios[WZ_TILE];
            if (!planes[position])
                continue;
            load(mixture + (size_t)position * columns + column, (size_t)positions * columns, &m);
            label_doubts(&m, rounding[position], planes[position], centre, doubts);
            const int32_t mask = (1 << planes[position]) - 1;
            EACH (plane, planes[position]) {
                EACH (l, WZ_TILE) {
                    float p = doubts[plane][l], stay = fast_log(1 - p), ratio = stay - fast_log(p);
                    int32_t sign = 1 - 2 * (gray(centre[l], mask) >> plane & 1);
                    length[l] += (p * ratio - stay) * BITS_PER_NAT;
                    variance[l] += p * (1 - p) * ratio * ratio * (BITS_PER_NAT * BITS_PER_NAT);
                    signed_ratios[l] = sign * (int32_t)(ratio * WZ_LLR_UNIT + copysignf(0.5f, ratio));
                }
                EACH (l, WZ_TILE)
                    out[l * width] = (int16_t)signed_ratios[l];
                out++;
            }
        }
        memcpy(moments + column, length, sizeof length);
        memcpy(moments + columns + column, variance, sizeof variance);
    }
}

/* log(1 + x) for x in 0..1, accurate for tiny x too. */
INLINE float log_one_plus(float x)
{
    float z = x / (2 + x), s = z * z;
    return 2 * z * (1 + s * (1 / 3.0f + s * (1 / 5.0f + s * (1 / 7.0f + s * (1 / 9.0f + s / 10)))));
}

void wz_posterior(const float *mixture, const float *rounding, const int16_t *indices,
                  int positions, int columns, float *out, int begin, int end)
{
    const size_t row = (size_t)positions * columns;
    EACH (position, positions) {
        for (int column = begin * WZ_TILE; column < end * WZ_TILE; column += WZ_TILE) {
            const size_t here = (size_t)position * columns + column;
            float low[WZ_TILE], high[WZ_TILE], mass[WZ_TILE], moment[WZ_TILE], prior[WZ_TILE] = {0};
            float widening[WZ_TILE] = {0};
            tile_mixture m;
            load(mixture + here, row, &m);
            EACH (l, WZ_TILE) {
                low[l] = edge(indices[here + l], -1, rounding[position]);
                high[l] = edge(indices[here + l], 1, rounding[position]);
                mass[l] = 1e-9f; /* a bin that the model ruled out falls back to its middle */
                moment[l] = 0;
            }
            EACH (c, WZ_COMPONENTS) {
                EACH (l, WZ_TILE) {
                    /* Mirror the bin to the mean's lower side, where small numbers stay exact. */
                    float offset = m.mean[c][l] - (low[l] + high[l]) / 2;
                    float half = (high[l] - low[l]) / 2, per_scale = m.per_scale[c][l];
                    float a = (fabsf(offset) + half) * per_scale;
                    float b = (fabsf(offset) - half) * per_scale;
                    float exp_a = fast_exp(-a), exp_b = fast_exp(-fabsf(b));
                    float tail_a = exp_a / (1 + exp_a), tail_b = exp_b / (1 + exp_b);
                    float share = (b < 0 ? 1 - tail_b : tail_b) - tail_a;
                    float depth = fabsf(b) * tail_b + log_one_plus(exp_b) - a * tail_a -
                                  log_one_plus(exp_a);
                    mass[l] += m.weight[c][l] * share;
                    moment[l] += m.weight[c][l] *
                                 (offset * share - copysignf(1, offset) * depth / per_scale);
                    widening[l] += m.weight[c][l] *
                                   (b * tail_b * (1 - tail_b) - a * tail_a * (1 - tail_a));
                    prior[l] += m.weight[c][l] * m.mean[c][l];
                }
            }
            EACH (l, WZ_TILE) {
                out[here + l] = clamp((low[l] + high[l]) / 2 + moment[l] / mass[l], low[l], high[l]);
                out[row + here + l] = prior[l];
                out[2 * row + here + l] = -fast_log(mass[l]) * BITS_PER_NAT;
                out[3 * row + here + l] = widening[l] / mass[l];
            }
        }
    }
}
