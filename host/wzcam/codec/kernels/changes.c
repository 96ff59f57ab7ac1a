#include "simd.h"

#include "changes_api.h"

void wz_count_grain(const int32_t *blocks, const int16_t *indices, int count, const float *foreseen,
                    const float *steps, int high, float share, int32_t *grain)
{
    EACH (rank, count) {
        const int16_t *own = indices + 64 * rank;
        const float *past = foreseen + 64 * (size_t)blocks[rank], far = share * steps[blocks[rank]];
        int found = 0;
        EACH (p, 64)
            found += (p >= high) & (own[p] != 0) & ((own[p] < 0 ? -past[p] : past[p]) <= far);
        grain[blocks[rank]] = found;
    }
}

/* The value that would be at `place` if `values` were sorted, which then has none less after it.
 * Hoare, "Algorithm 65: Find". */
static float value_in_order(float *values, int count, int place)
{
    for (int low = 0, high = count - 1; low < high;) {
        const float pivot = values[place];
        int i = low, j = high;
        while (i <= j) {
            while (values[i] < pivot)
                i++;
            while (pivot < values[j])
                j--;
            if (i <= j) {
                const float moved = values[i];
                values[i++] = values[j], values[j--] = moved;
            }
        }
        low = j < place ? i : low, high = place < i ? j : high;
    }
    return values[place];
}

/* Between two values it interpolates, as NumPy does. It reorders them. */
static float quantile_of(float *values, int count, float share)
{
    const float exact = share * (float)(count - 1);
    const int place = (int)exact;
    const float below = value_in_order(values, count, place);
    float above = values[count - 1];
    for (int i = place + 1; i < count; i++)
        above = smaller(above, values[i]);
    return below + (above - below) * (exact - (float)place);
}

/* Take the coded blocks into the history. Clear `unmoved` for those that hold another pattern,
 * and put in `shifts` how far their means moved. */
static void compare_coded(const wz_block_history *h, const uint8_t *coded, const float *steps,
                          const float *fresh, int count, uint8_t *unmoved, float *shifts)
{
    const int blocks = h->rows * h->columns;
    float alike = 1, before = 1;
    for (int b = 0, rank = 0; b < blocks; rank += coded[b++]) {
        for (int p = 1; coded[b] && p < h->low_stop; p++) {
            const float old = h->coefficients[64 * b + p];
            alike += old * fresh[p * count + rank], before += old * old;
        }
    }
    /* A change of exposure scales every pattern alike. */
    const float gain = clamp(alike / before, 1 / h->largest_gain, h->largest_gain);

    float *highs = h->scratch + blocks, *unexplained = highs + blocks;
    for (int b = 0, rank = 0; b < blocks; rank += coded[b++]) {
        if (!coded[b])
            continue;
        float *kept = h->coefficients + 64 * b, now[64], low = 0, high = 0, texture = 0;
        EACH (p, 64)
            now[p] = fresh[p * count + rank];
        float energy[64]; /* of each position's change */
        EACH (p, 64)
            energy[p] = (now[p] - gain * kept[p]) * (now[p] - gain * kept[p]);
        for (int p = 1; p < h->low_stop; p++)
            low += energy[p], texture += now[p] * now[p];
        EACH (p, 64)
            high += p < h->high ? 0 : energy[p];
        const float lows = (float)(h->low_stop - 1), step = steps[h->numbers[b]];
        const float wider = larger(step, h->steps[b]);
        highs[rank] = high / (float)(64 - h->high);
        unexplained[rank] = (low - h->gain_energy * texture) / lows;
        unexplained[rank] -= h->rounding_energy * wider * wider;
        shifts[b] = (now[0] - kept[0]) / 8;
        h->steps[b] = step, h->texture[b] = texture / lows;
        memcpy(kept, now, sizeof now);
    }
    const float white = h->white_energy * quantile_of(highs, count, 0.5f);
    for (int b = 0, rank = 0; b < blocks; rank += coded[b++])
        unmoved[b] = !coded[b] || unexplained[rank] < white;
}

void wz_find_changes(const wz_block_history *h, const uint8_t *kinds, const float *steps,
                     const float *vectors, const float *fresh, int count, uint8_t *masks,
                     float *levels, int32_t *votes, float *figures)
{
    const int columns = h->columns, blocks = h->rows * columns;
    uint8_t *coded = masks, *changed = coded + blocks, *near = changed + blocks;
    uint8_t *unmoved = near + blocks, *flat = unmoved + blocks;
    float *shifts = h->scratch, *first = shifts + blocks, *second = first + blocks;
    EACH (row, h->rows) {
        for (int b = row * columns, left = 0; b < (row + 1) * columns; left = changed[b++]) {
            coded[b] = kinds[h->numbers[b]] > 0, changed[b] = kinds[h->numbers[b]] == 2;
            near[b] = (uint8_t)(h->changed[b] | left | (row ? changed[b - columns] : 0));
            h->changed[b] = changed[b], unmoved[b] = 1, shifts[b] = 0;
        }
    }
    if (count)
        compare_coded(h, coded, steps, fresh, count, unmoved, shifts);

    EACH (row, h->rows) {
        int brighter = 0, darker = 0;
        for (int b = row * columns; b < (row + 1) * columns; b++) {
            brighter += changed[b] & unmoved[b] & (shifts[b] > 1);
            darker += changed[b] & unmoved[b] & (shifts[b] < -1);
            shifts[b] = unmoved[b] ? fabsf(shifts[b]) : 0;
        }
        votes[row] = brighter - darker, votes[h->rows + row] = brighter + darker;
    }
    figures[3] = quantile_of(shifts, blocks, 0.5f);

    memcpy(first, h->texture, (size_t)blocks * sizeof *first);
    const float half = quantile_of(first, blocks, 0.5f), top = quantile_of(first, blocks, 0.75f);
    int textured = 0, moved = 0;
    EACH (b, blocks) {
        levels[b] = h->coefficients[64 * b] / 8;
        flat[b] = (h->texture[b] <= half) & (fabsf(levels[b]) < h->clipped_level);
        if (h->texture[b] >= top) {
            first[textured] = vectors[2 * h->numbers[b]];
            second[textured++] = vectors[2 * h->numbers[b] + 1];
            moved += !unmoved[b];
        }
    }
    figures[0] = quantile_of(first, textured, 0.5f);
    figures[1] = quantile_of(second, textured, 0.5f);
    figures[2] = (float)moved / (float)textured;
}
