/* Compares whole syndromes of every size with the wire format's definition, which the core follows
 * only through packed tables: check_syndrome SEED ORDER_FILE. */
#include "checks.h"
#include "codes/syndrome.h"

#define ORDER_LENGTH 4096
#define PLANES 4
#define READ_BYTES (ORDER_LENGTH / 8 + 20)

static uint32_t order[ORDER_LENGTH];

static uint32_t fold(uint32_t a, uint32_t n) { return a ^ a >> ((n + 1) >> 1); }

/* Makes blocks with only a DC index, which fill 2^n slots, and gives their syndrome. */
static void make_codeword(uint32_t n, uint8_t *packed, uint8_t *syndrome) {
    static uint8_t x[WZ_MAX_CODEWORD_BITS];
    uint32_t size = 1u << n;
    for (uint32_t block = 0; block < size / PLANES; block++) {
        int32_t index = (int32_t)below(16) - 8;
        uint32_t value = (uint32_t)index & 15, label = value ^ value >> 1;
        *packed++ = 2;
        *packed++ = (uint8_t)index;
        for (uint32_t plane = 0; plane < PLANES; plane++) {
            uint32_t t = block * PLANES + plane;
            x[fold(fold(t * 0x4F1B % size, n) * 0x2C9D % size, n)] = label >> plane & 1;
        }
    }
    for (uint32_t bit = 1; bit < size; bit *= 2)
        for (uint32_t j = 0; j < size; j++)
            if (j & bit) x[j ^ bit] ^= x[j];
    memset(syndrome, 0, READ_BYTES);
    for (uint32_t i = 0, at = 0; i < ORDER_LENGTH; i++)
        if (order[i] < size) syndrome[at / 8] |= (uint8_t)(x[order[i]] << (7 - at % 8)), at++;
}

static void check_codeword(uint32_t n, bool with_gaps) {
    static uint8_t packed[2 * WZ_MAX_CODED_BLOCKS], expected[READ_BYTES], read[READ_BYTES];
    static wz_slots slots;
    const uint8_t planes[WZ_BANDS] = {PLANES};
    const wz_codeword codeword = {1, 0, 0, 0};
    wz_syndrome syndrome;
    make_codeword(n, packed, expected);
    wz_build_packed(&syndrome, &slots, packed, (1u << n) / PLANES, planes, &codeword);
    for (uint32_t offset = 0; offset < READ_BYTES;) {
        uint32_t count = wz_min(1 + below(30), READ_BYTES - offset);
        wz_read_syndrome(&syndrome, &slots, offset, read, count);
        CHECK(!memcmp(read, expected + offset, count));
        offset += count + (with_gaps ? below(40) : 0);
    }
}

int main(int count, char **arguments) {
    CHECK(count == 3);
    random_state = (uint64_t)atoi(arguments[1]);
    FILE *file = fopen(arguments[2], "r");
    CHECK(file);
    for (uint32_t i = 0; i < ORDER_LENGTH; i++) CHECK(fscanf(file, "%u", order + i) == 1);
    fclose(file);
    for (uint32_t n = 5; n <= 15; n++)
        for (uint32_t round = 0; round < 30; round++) check_codeword(n, round % 3 == 0);
    return 0;
}
