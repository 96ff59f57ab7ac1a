/* Runs the layers module on a job that the emulator has loaded; see qemu_layers.py. */
#include "layers/wzcam_layers.h"
#include "meter.h"
#include "system.h"

typedef struct {
    uint32_t width, height, pixel_format, stride, qp, mtu, mode, colour, full_range;
    uint32_t layers, base_parity_q4, strength_q4, frames;
} job_header;

/* Followed by the pixels and the base, each padded to whole words. */
typedef struct {
    uint32_t pixel_bytes, base_bytes, number, time_ms;
} frame_header;

static uint8_t memory[1 << 19], framed[WZCAM_FRAMED_SIZE(WZCAM_MAX_MTU)];
static wzcam_settings settings;
static wzcam_layer_setup setup;
static wzcam_layers *layers;
static const frame_header *frame;
static const uint8_t *pixels, *base, *packet;
static size_t length;
static struct {
    uint32_t status, ticks, stack_bytes, memory_bytes;
} report;

static void send(const void *data, size_t size) {
    uart_write(framed, wzcam_frame_packet(framed, data, size));
}

static void measure(void (*work)(void)) {
    meter_reading reading;
    meter_run(work, &reading);
    report.ticks += reading.ticks;
    if (reading.stack_bytes > report.stack_bytes) report.stack_bytes = reading.stack_bytes;
}

static void submit(void) {
    report.status |= wzcam_layers_submit(layers, pixels, frame->pixel_bytes, base,
                                         frame->base_bytes, frame->number, frame->time_ms);
}

static void poll(void) { length = wzcam_layers_poll(layers, &packet); }

static void drain(void) {
    while (measure(poll), length) send(packet, length);
}

int main(void) {
    const job_header *job = (const job_header *)(void *)arena_start;
    settings.width = job->width, settings.height = job->height;
    settings.pixel_format = job->pixel_format, settings.stride = job->stride;
    settings.qp = job->qp, settings.mtu = job->mtu, settings.mode = job->mode;
    settings.colour = job->colour, settings.full_range = job->full_range;
    setup.layers = job->layers;
    setup.base_parity_q4 = job->base_parity_q4, setup.strength_q4 = job->strength_q4;
    meter_start();
    meter_profile(0, NULL);
    report.memory_bytes = wzcam_layers_memory_size(&settings, &setup);
    for (size_t i = 0; i < report.memory_bytes; i++) ((volatile uint8_t *)memory)[i] = 0xA5;
    report.status = wzcam_layers_setup(&layers, &settings, &setup, memory, report.memory_bytes);
    frame = (const frame_header *)(job + 1);
    for (uint32_t i = 0; i < job->frames && !report.status; i++) {
        pixels = (const uint8_t *)(frame + 1);
        base = pixels + ((frame->pixel_bytes + 3) & ~3u);
        measure(submit);
        drain();
        frame = (const frame_header *)(const void *)(base + ((frame->base_bytes + 3) & ~3u));
    }
    if (layers) {
        wzcam_layers_end(layers, job->frames);
        drain();
    }
    send(&report, sizeof report);
    system_restart();
    return 0;
}
