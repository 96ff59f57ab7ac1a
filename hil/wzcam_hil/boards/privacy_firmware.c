/* Makes the calls on the privacy stage that qemu_privacy.py has loaded into the arena, and writes
 * what they give to the UART. It takes the place of the Cortex-M firmware's main.c. */
#include "board.h"
#include "privacy/wzcam_privacy.h"
#include "system.h"

enum { END, SETUP, HIDE, POLL, RECEIVE };
#define UNTOUCHED 0x5AC3A53Cu

extern uint32_t stack_top[];
static uint32_t *script = (uint32_t *)(void *)arena_start;
static uint8_t memory[1 << 21];

static uint8_t *take_bytes(uint32_t length) {
    uint8_t *bytes = (uint8_t *)script;
    script += (length + 3) >> 2;
    return bytes;
}

static void put_word(uint32_t word) { uart_write((const uint8_t *)&word, 4); }

static wzcam_privacy *set_up(void) {
    static wzcam_settings video;
    wzcam_privacy_settings settings;
    wzcam_privacy *privacy;
    uint32_t *const fields[] = {&video.width,  &video.height,        &video.pixel_format,
                                &video.stride, &video.qp,            &video.mtu,
                                &video.mode,   &video.refresh,       &settings.protection,
                                &settings.queue_bytes, &settings.history};
    for (size_t i = 0; i < sizeof fields / sizeof *fields; i++) *fields[i] = *script++;
    video.colour = *script++;
    settings.key = take_bytes(32);
    settings.boot_id = take_bytes(12);
    wzcam_privacy_setup(&privacy, &video, &settings, memory, sizeof memory);
    put_word(wzcam_privacy_memory_size(&video, &settings));
    return privacy;
}

/* Returns the timer's ticks, and writes a checksum of the pixels that are left. */
static uint32_t hide(wzcam_privacy *privacy) {
    uint32_t number = *script++, count = *script++, size = *script++, sum = 0;
    const void *regions = take_bytes(count * sizeof(wzcam_region));
    uint8_t *pixels = take_bytes(size);
    uint32_t start = board_timer();
    wzcam_privacy_hide(privacy, pixels, size, number, regions, count);
    uint32_t ticks = board_timer() - start;
    for (uint32_t i = 0; i < size; i++) sum += (i + 1) * pixels[i];
    put_word(sum);
    return ticks;
}

int main(void) {
    wzcam_privacy *privacy = NULL;
    uint32_t ticks = 0, *deepest = (uint32_t *)((uintptr_t)stack_top - 4096);
    system_run_tick(false);
    for (uint32_t i = 0; i < 960; i++) deepest[i] = UNTOUCHED;
    for (uint32_t call; (call = *script++) != END;) {
        if (call == SETUP) privacy = set_up();
        if (call == HIDE) ticks += hide(privacy);
        if (call == POLL) {
            const uint8_t *packet = NULL;
            size_t length = wzcam_privacy_poll(privacy, &packet);
            put_word(length);
            uart_write(packet, length);
        }
        if (call == RECEIVE) {
            uint32_t length = *script++;
            wzcam_privacy_receive(privacy, take_bytes(length), length);
        }
    }
    while (*deepest == UNTOUCHED) deepest++;
    put_word(ticks);
    put_word(4 * (uint32_t)(stack_top - deepest));
    system_restart();
    return 0;
}
