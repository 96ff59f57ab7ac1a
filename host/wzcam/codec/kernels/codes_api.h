/* The classic profile's Slepian-Wolf codes, which docs/formats/classic-codes-1.md specifies.
 *
 * `ratios` are ln(P(0) / P(1)). Bits take a byte each. A decoder returns 1 if it has left in `bits`
 * a word that reproduces all the parity given, 0 if it gave up, and -1 if memory ran out.
 */

/* ---- ldpca_graph.c. `owners` names the source bit in each of the accumulator's `slots`. */

/* Place the edges, whose source bits `edges` lists, a bit's own in a row. -1 if memory ran out. */
int wz_ldpca_graph(const int32_t *edges, const uint32_t *seeds, int slots, int32_t *owners);

/* ---- ldpca.c. `cuts` has the first slot of each parity bit, of which 0 < `have` are known. */

int wz_ldpca_decode(const int32_t *owners, int slots, const int32_t *cuts, const uint8_t *parity,
                    int have, const float *ratios, int length, uint8_t *bits);

/* ---- turbo.c. `parity` is [encoder][length]. The second encoder reads bit order[i] at step i. */

#define WZ_PUNCTURED 2 /* in `parity`, a bit that the decoder does not have */

void wz_turbo_encode(const int32_t *order, const uint8_t *bits, int length, uint8_t *parity);

int wz_turbo_decode(const int32_t *order, const uint8_t *parity, const float *ratios, int length,
                    uint8_t *bits);
