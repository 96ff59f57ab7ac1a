/* Gives the core damaged JPEG files: fuzz_jpeg SEED ROUNDS FILE...
 * Built by Clang with -DCOVERAGE_GUIDED -fsanitize=fuzzer,address,undefined, it lets libFuzzer make
 * the files. $SOUND_JPEG then names a sound one. All are of 39x23 pixels.
 *
 * Each comes between two sound ones, and a twin is given only what the encoder accepts. Their
 * packets must be the same, so a file that is refused has left no trace. */
#include "checks.h"
#include "wzcam.h"

#define LONGEST 4096

typedef struct {
    wzcam_encoder *encoder;
    uint32_t digest;
} camera;

static uint32_t statuses[WZCAM_JPEG_OTHER_SIZE + 1];

/* The file gets memory of its own, so that the sanitiser sees a read past either end. */
static wzcam_status send(camera *self, const uint8_t *file, size_t size, uint32_t number) {
    uint8_t *copy = malloc(size + !size);
    memcpy(copy, file, size);
    wzcam_status status = wzcam_submit(self->encoder, copy, size, number, 0);
    const uint8_t *packet;
    for (size_t length, count = 0; (length = wzcam_poll(self->encoder, 0, &packet)); count++) {
        CHECK(count < 100);
        while (length--) self->digest = self->digest * 31 + *packet++;
    }
    CHECK(wzcam_wants_frame(self->encoder) && !wzcam_holds_frame(self->encoder));
    free(copy);
    return status;
}

/* One way, since that needs no host, and its packets are the tightest fit for a block. */
static void try_file(const uint8_t *sound, size_t sound_size, const uint8_t *file, size_t size,
                     uint32_t choice) {
    wzcam_settings settings = {.width = 39, .height = 23, .pixel_format = WZCAM_JPEG, .mtu = 220};
    settings.colour = choice & 3;
    settings.mode = choice & 4 ? WZCAM_ONE_WAY : WZCAM_STORED;
    settings.qp = (choice >> 3) % 52;
    size_t needed = wzcam_memory_size(&settings);
    void *memory[2] = {malloc(needed), malloc(needed)};
    camera tried = {NULL, 0}, twin = {NULL, 0};
    CHECK(!wzcam_setup(&tried.encoder, &settings, memory[0], needed, NULL));
    CHECK(!wzcam_setup(&twin.encoder, &settings, memory[1], needed, NULL));

    CHECK(!send(&tried, sound, sound_size, 0) && !send(&twin, sound, sound_size, 0));
    wzcam_status status = send(&tried, file, size, 1);
    CHECK(!status || (status >= WZCAM_JPEG_DAMAGED && status <= WZCAM_JPEG_OTHER_SIZE));
    CHECK(status || !send(&twin, file, size, 1));
    CHECK(!send(&tried, sound, sound_size, 2) && !send(&twin, sound, sound_size, 2));
    CHECK(tried.digest == twin.digest && wzcam_bad_frames(tried.encoder) == !!status);
    statuses[status]++;
    free(memory[0]);
    free(memory[1]);
}

static size_t read_file(const char *path, uint8_t *out) {
    FILE *file = fopen(path, "rb");
    CHECK(file);
    size_t size = fread(out, 1, LONGEST, file);
    fclose(file);
    return size;
}

#ifdef COVERAGE_GUIDED

int LLVMFuzzerTestOneInput(const uint8_t *file, size_t size) {
    static uint8_t sound[LONGEST];
    static size_t sound_size;
    if (!sound_size) sound_size = read_file(getenv("SOUND_JPEG"), sound);
    try_file(sound, sound_size, file, size, (uint32_t)size);
    return 0;
}

#else

static size_t damage(uint8_t *file, size_t size) {
    static const uint8_t telling[] = {0, 1, 0x11, 0x22, 0xC0, 0xC2, 0xC4, 0xD0, 0xD9, 0xDA, 0xFF};
    size_t at = below((uint32_t)size), length = below((uint32_t)(size - at) / 4 + 1);
    uint32_t kind = below(16);
    if (kind == 0) return at + 1;
    if (kind == 1) memset(file + at, below(2) ? 0 : 0xFF, length);
    if (kind == 2) memmove(file + at, file + below((uint32_t)(size - length)), length);
    if (kind == 3) memmove(file + at, file + at + length, (size -= length) - at);
    if (kind >= 4 && kind < 9) file[at] = telling[below(sizeof telling)];
    if (kind >= 9) file[at] ^= (uint8_t)(1 << below(8));
    return size;
}

int main(int count, char **arguments) {
    static uint8_t sound[LONGEST], file[LONGEST];
    random_state = strtoull(arguments[1], NULL, 10);
    for (int round = atoi(arguments[2]); round--;) {
        size_t sound_size = read_file(arguments[3 + below((uint32_t)count - 3)], sound);
        size_t size = read_file(arguments[3 + below((uint32_t)count - 3)], file);
        do size = damage(file, size);
        while (!below(3));
        try_file(sound, sound_size, file, size, below(8 * 52));
    }
    printf("%u", statuses[WZCAM_OK]);
    for (int status = WZCAM_JPEG_DAMAGED; status <= WZCAM_JPEG_OTHER_SIZE; status++)
        printf(" %u", statuses[status]);
    return 0;
}

#endif
