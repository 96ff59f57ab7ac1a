/* Grow an LDPCA graph edge by edge, keeping bits from sharing checks at three rates at once. */
#include <stdlib.h>

#include "simd.h"

#include "codes_api.h"

enum { GRAPH_DRAWS = 8, GRAPH_CELLS = 512, GRAPH_CANCELS = 1 << 12 };

/* How many bits join each two checks, when there are 32, 128 and 512 checks. */
typedef struct {
    uint16_t coarse[32][32], middle[128][128], fine[GRAPH_CELLS][GRAPH_CELLS];
} graph_pairs;

INLINE int graph_cost(const graph_pairs *pairs, int a, int b)
{
    return GRAPH_CANCELS * ((a >> 5 == b >> 5) + (a >> 2 == b >> 2)) +
           pairs->coarse[a >> 4][b >> 4] + 8 * pairs->middle[a >> 2][b >> 2] +
           64 * pairs->fine[a][b];
}

INLINE void graph_count(graph_pairs *pairs, int a, int b)
{
    pairs->coarse[a >> 4][b >> 4]++;
    pairs->middle[a >> 2][b >> 2]++;
    pairs->fine[a][b]++;
}

int wz_ldpca_graph(const int32_t *edges, const uint32_t *seeds, int slots, int32_t *owners)
{
    typedef struct {
        int slot, cell;
    } vacancy;
    graph_pairs *pairs = calloc(1, sizeof *pairs + (size_t)slots * sizeof(vacancy));
    if (!pairs)
        return -1;
    vacancy *pool = (vacancy *)(pairs + 1);
    EACH (slot, slots)
        pool[slot] = (vacancy){slot, slot * GRAPH_CELLS / slots};

    int first = 0;
    EACH (edge, slots) {
        if (edges[edge] != edges[first])
            first = edge;
        int best = edge, lowest = INT32_MAX;
        uint32_t draw = seeds[edge];
        for (int tried = 0; tried < GRAPH_DRAWS && lowest; tried++, draw *= 0x9E3779B1u) {
            int candidate = edge + (int)((uint64_t)draw * (uint32_t)(slots - edge) >> 32), cost = 0;
            for (int earlier = first; earlier < edge; earlier++)
                cost += graph_cost(pairs, pool[earlier].cell, pool[candidate].cell);
            if (cost < lowest)
                lowest = cost, best = candidate;
        }
        vacancy taken = pool[best];
        pool[best] = pool[edge];
        pool[edge] = taken;
        owners[taken.slot] = edges[edge];
        for (int earlier = first; earlier < edge; earlier++) {
            graph_count(pairs, pool[earlier].cell, taken.cell);
            graph_count(pairs, taken.cell, pool[earlier].cell);
        }
    }
    free(pairs);
    return 0;
}
