/* The list decoder for PATHS paths. polar.c includes this once for each size of list.
 *
 * A node's ratios and bits are [slot][path] bytes, so a vector holds SLOTS slots of every path.
 * Whatever is shorter than a vector is repeated to fill one: a node of fewer slots, the metrics.
 * An `origin` says which lane each lane's path was in before a step.
 */
#define SLOTS (VECTOR_BYTES / PATHS)
#define OWN(name) JOIN(name, PATHS)
#define follow(a, origin) (PATHS > 16 ? permuted(a, origin) : look_up(a, origin))

INLINE void OWN(charge)(decoder *d, lanes cost)
{
    const lanes metric = capped_sum(d->metric, cost), dead = equal(metric, all(DEAD));
    lanes best = metric;
    FOLD(best, least, 1, PATHS);
    d->metric = (metric - best) | dead;
}

/* Let the best `rivals`, the metrics that paths would have with one more bit flipped, take the
 * places of the worst paths. Returns the origins, and sets the `bar` for further rivals. */
INLINE lanes OWN(fork)(decoder *d, lanes rivals, lanes *bar)
{
    const lanes metric = d->metric, path = LANE_NUMBERS & (PATHS - 1);
    const uint32_t paths = (uint32_t)((1ull << PATHS) - 1);
    lanes limit = {0}; /* the highest with no more than PATHS metrics under it */
    for (int step = 64; step; step /= 2) {
        const lanes higher = limit + (uint8_t)step;
        const uint64_t over = (uint64_t)at_least(metric, higher) << 32 | at_least(rivals, higher);
        limit += all(step) & all(-(__builtin_popcountll(over) >= VECTOR_BYTES));
    }
    *bar = limit = least(limit, all(FORK_REACH));
    uint32_t winners = ~at_least(rivals, limit) & paths;
    uint32_t losers = at_least(metric, limit + 1) & paths;
    uint32_t level = signs(equal(metric, limit)) & paths;
    uint32_t tied = signs(equal(rivals, limit)) & paths;
    lanes origin = path;
    while (winners || (tied && losers)) {
        const uint32_t takers = winners ? winners : tied, places = losers ? losers : level;
        const uint32_t taker = takers & -takers, place = places & -places;
        origin = where(equal(path, all(__builtin_ctz(place))), all(__builtin_ctz(taker)), origin);
        winners &= ~taker, tied &= ~taker, losers &= ~place, level &= ~place;
    }
    origin |= LANE_NUMBERS ^ path;
    d->metric = where(equal(origin, LANE_NUMBERS), metric, follow(rivals, origin));
    return origin;
}

/* A node with no syndrome bit, or with only its parity. Paths take the ratios' signs and fork on
 * doubtful slots, and each mends a wrong parity in its weakest slot: Hashemi, Condo and Gross,
 * "Fast and Flexible Successive-Cancellation List Decoders for Polar Codes". */
INLINE lanes OWN(decode_end)(decoder *d, const lanes *ratios, int size, lanes *bits, int checked,
                             int parity)
{
    const int vectors = (size + SLOTS - 1) / SLOTS,
              span = size < SLOTS ? size * PATHS : VECTOR_BYTES;
    const lanes slot = (LANE_NUMBERS & all(span - 1)) / PATHS;
    lanes doubt = {0}, odd = {0}, lowest = all(255), second = lowest, lowest_at = {0}, at = {0};
    EACH (i, vectors) {
        const lanes sure = magnitude(ratios[i]);
        doubt = capped_sum(doubt, fine_doubt(sure));
        second = least(second, most(lowest, sure));
        lowest = least(lowest, sure);
        if (checked) {
            odd ^= ratios[i];
            lowest_at = most(lowest_at, at & equal(lowest, sure));
            at += 1;
        }
    }
    FOLD(doubt, capped_sum, PATHS, span);
    lanes cost = capped_sum(doubt, all(2)) >> 2, cheapest = lowest;
    lanes weakest = {0}, mends = {0}; /* each path's least ratio, and its lane in `lowest_at` */
    if (checked) {
        weakest = lowest;
        FOLD(weakest, least, PATHS, span);
        FOLD(odd, differing, PATHS, span);
        mends = slot | ~equal(lowest, weakest);
        FOLD(mends, least, PATHS, span);
        mends = equal(mends, slot);
        odd = negative(odd) ^ all(-parity);
        cost = capped_sum(cost, weakest & odd);
        cheapest = where(mends, second, lowest);
    }
    OWN(charge)(d, cost);

    lanes bar = d->metric, origin = LANE_NUMBERS;
    FOLD(bar, most, 1, PATHS);
    bar = least(bar, all(FORK_REACH));
    int forks = 0;
#define RIVALS(sure) capped_sum(d->metric, capped_sum(sure, weakest & ~odd) - (weakest & odd))
    if (at_least(RIVALS(cheapest), bar) != ALL_LANES) {
        EACH (i, vectors) {
            const lanes sure = magnitude(ratios[i]) | (mends & equal(lowest_at, all(i)));
            uint32_t left = ALL_LANES >> (VECTOR_BYTES - span), hopeful;
            for (;;) {
                const lanes rivals = RIVALS(follow(sure, origin));
                if (!(hopeful = ~at_least(rivals, bar) & left) || forks == MAX_FORKS)
                    break;
                const int j = __builtin_ctz(hopeful) / PATHS;
                const lanes of_slot = (LANE_NUMBERS & (PATHS - 1)) + all(j * PATHS);
                const lanes step =
                    OWN(fork)(d, SLOTS > 1 ? permuted(rivals, of_slot) : rivals, &bar);
                const lanes moved = ~equal(step, LANE_NUMBERS);
                d->forks[forks++] = (fork_record){step, moved & equal(slot, all(j)), i};
                origin = follow(origin, step);
                if (checked)
                    odd = follow(odd, step) ^ moved, weakest = follow(weakest, step);
                left &= (uint32_t)(~0ull << (j + 1) * PATHS);
            }
        }
    }
#undef RIVALS
    mends = follow(mends, origin) & odd, lowest_at = follow(lowest_at, origin), at = all(0);
    EACH (i, vectors) {
        bits[i] = negative(follow(ratios[i], origin)) ^ (mends & equal(lowest_at, at));
        at += 1;
    }
    for (lanes path = LANE_NUMBERS; forks--;) {
        bits[d->forks[forks].vector] ^= follow(d->forks[forks].flipped, path);
        path = follow(d->forks[forks].origin, path);
    }
    return origin;
}

static lanes OWN(decode_split)(decoder *d, const lanes *ratios, int node, int size, lanes *bits);

/* These two are kept out of the recursion, whose stack frames they would swell. */
__attribute__((noinline))
static lanes OWN(decode_free)(decoder *d, const lanes *ratios, int size, lanes *bits)
{
    return OWN(decode_end)(d, ratios, size, bits, 0, 0);
}

__attribute__((noinline))
static lanes OWN(decode_parity)(decoder *d, const lanes *ratios, int size, lanes *bits, int parity)
{
    return OWN(decode_end)(d, ratios, size, bits, 1, parity);
}

/* Decode a node of `size` slots into `bits`, and return the origins. */
INLINE lanes OWN(decode_node)(decoder *d, const lanes *ratios, int node, int size, lanes *bits)
{
    const int kind = d->kinds[node];
    if (kind == NODE_FREE)
        return OWN(decode_free)(d, ratios, size, bits);
    if (kind == NODE_MIXED || size > MOST_PARITY_VECTORS * SLOTS)
        return OWN(decode_split)(d, ratios, node, size, bits);
    const int parity = d->parities[node * size - d->slot_count];
    if (size > 1)
        return OWN(decode_parity)(d, ratios, size, bits, parity);
    const lanes sure = magnitude(*ratios), wrong = negative(*ratios) ^ all(-parity);
    OWN(charge)(d, (sure & wrong) + ((fine_doubt(sure) + 2) >> 2));
    *bits = all(-parity);
    return LANE_NUMBERS;
}

static lanes OWN(decode_split)(decoder *d, const lanes *ratios, int node, int size, lanes *bits)
{
    const int half = size / 2;
    if (half < SLOTS) {
        const int span = half * PATHS;
        const lanes in_first = equal(LANE_NUMBERS & all(span), all(0));
        lanes child = either(*ratios, swapped(*ratios, span)), first, second;
        const lanes left = OWN(decode_node)(d, &child, 2 * node, half, &first);
        child = negate_where(follow(*ratios, left), first & in_first);
        child = signed_sum(child, swapped(child, span));
        const lanes right = OWN(decode_node)(d, &child, 2 * node + 1, half, &second);
        *bits = (follow(first, right) & in_first) ^ second;
        return follow(left, right);
    }
    const int vectors = half / SLOTS;
    lanes *child = d->ratios + vectors;
    if (size < ROUGH_FROM) {
        EACH (i, vectors)
            child[i] = either(ratios[i], ratios[vectors + i]);
    } else {
        EACH (i, vectors)
            child[i] = either_roughly(ratios[i], ratios[vectors + i]);
    }
    const lanes left = OWN(decode_node)(d, child, 2 * node, half, bits);
    EACH (i, vectors) {
        const lanes first = negate_where(follow(ratios[i], left), bits[i]);
        child[i] = signed_sum(first, follow(ratios[vectors + i], left));
    }
    const lanes right = OWN(decode_node)(d, child, 2 * node + 1, half, bits + vectors);
    EACH (i, vectors)
        bits[i] = follow(bits[i], right) ^ bits[vectors + i];
    return follow(left, right);
}

/* The nodes that start at slot 0 see the same ratios on every path, and `shared` has them. */
static void OWN(decode_root)(decoder *d)
{
#define SHARED(at) look_up(repeat_eight(d->shared + (at)), LANE_NUMBERS / PATHS)
    const int slots = d->slot_count;
    lanes *bits = d->bits, *child = d->ratios + FEWEST_SLOTS / SLOTS;
    d->metric = ~equal(LANE_NUMBERS & (PATHS - 1), all(0));
    EACH (i, FEWEST_SLOTS / SLOTS)
        child[i] = SHARED(FEWEST_SLOTS + i * SLOTS);
    OWN(decode_node)(d, child, slots / FEWEST_SLOTS, FEWEST_SLOTS, bits);
    for (int half = FEWEST_SLOTS; half < slots; half *= 2) {
        const int vectors = half / SLOTS;
        child = d->ratios + vectors;
        EACH (i, vectors) {
            const lanes first = negate_where(SHARED(2 * half + i * SLOTS), bits[i]);
            child[i] = signed_sum(first, SHARED(3 * half + i * SLOTS));
        }
        const lanes right = OWN(decode_node)(d, child, slots / half + 1, half, bits + vectors);
        EACH (i, vectors)
            bits[i] = follow(bits[i], right) ^ bits[vectors + i];
    }
#undef SHARED
}

#undef SLOTS
#undef OWN
#undef follow
#undef PATHS
