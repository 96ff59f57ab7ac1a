#include "stream.h"

#include <stdio.h>
#include <stdlib.h>

#include "sealed_link.h"
#include "stream_config.h"

#define WARM_UP_FRAMES 5 /* a sensor's first frames are dark or green */
#define LEAST_RING 1024
#define SECOND_US 1000000ull

#define LEAST_RADIO_SLEEP_MS 20 /* telling the access point takes a packet each way */
#define LONGEST_IDLE_MS 1000 /* a link's read may have a watchdog to feed */
#define TRIGGER_IDLE_MS 100 /* how often a trigger is looked at */
#define TRIGGER_GAP_US SECOND_US /* between frames, while a trigger lasts */

#define LEAST_DEEP_SLEEP_US (3 * SECOND_US) /* a shorter one saves less than rejoining costs */
#define HOST_AWAY_US (8 * SECOND_US) /* without an answer */
#define FIRST_HOST_AWAY_US (60 * SECOND_US) /* after power-on, when someone is setting it up */
#define LONGEST_AWAKE_US (120 * SECOND_US) /* for one frame, whatever comes over the link */
#define LONGEST_RETRY_US (3600 * SECOND_US) /* between tries at a host that is away */

static const stream_link *packets;
static const stream_power *power;
static stream_retained *retained;
static wzcam_encoder *encoder;
static bool frame_in_use, radio_on, triggered, unanswered;
static uint64_t asked_us; /* when the first packet went that is still unanswered */
static uint64_t busy_us; /* when this boot began, or took its last frame */

static uint32_t now_ms(void) { return (uint32_t)(board_now_us() / 1000); }

static uint64_t least(uint64_t a, uint64_t b) { return a < b ? a : b; }

void stream_fail(const char *reason) {
    for (;;) {
        printf("wzcam: %s\n", reason);
        board_sleep_ms(1000);
    }
}

/* ---- Set-up ---- */

static bool allocate(const wzcam_settings *settings) {
    size_t size = wzcam_memory_size(settings);
    void *memory = malloc(size);
    return memory && !wzcam_setup(&encoder, settings, memory, size, NULL);
}

/* Leaves the last ring that it tried in `settings`. */
static bool allocate_with_smaller_ring(wzcam_settings *settings) {
    size_t usual = wzcam_memory_size(settings);
    settings->ring = LEAST_RING;
    settings->ring += (uint32_t)(usual - wzcam_memory_size(settings));
    while (settings->ring > LEAST_RING) {
        settings->ring = settings->ring / 16 * 12;
        if (settings->ring < LEAST_RING) settings->ring = LEAST_RING;
        if (!allocate(settings)) continue;
        printf("wzcam: memory allows a ring of only %lu bytes, so the radio may wake early\n",
               (unsigned long)settings->ring);
        return true;
    }
    return false;
}

static void start_encoder(wzcam_pixel_format pixel_format) {
    bool feedback = WZCAM_MODE == WZCAM_FEEDBACK;
    uint32_t seal_bytes = feedback ? WZCAM_SEAL_DATA_OVERHEAD : WZCAM_SEAL_OVERHEAD;
    wzcam_settings settings = {
        .width = WZCAM_WIDTH,
        .height = WZCAM_HEIGHT,
        .pixel_format = pixel_format,
        .colour = WZCAM_COLOUR,
        .full_range = true,
        .qp = WZCAM_QP,
        .mtu = WZCAM_MTU - (WZCAM_KEYED ? seal_bytes : 0),
        .rate_numerator = STREAM_FRAMES,
        .rate_denominator = STREAM_PERIOD_S,
        .build_id = WZCAM_BUILD_ID,
        .name = WZCAM_NAME,
        .mode = WZCAM_MODE,
        .expect_loss = WZCAM_EXPECT_LOSS,
        .latency_ms = WZCAM_LATENCY_MS,
        .heartbeat_ms = WZCAM_HEARTBEAT_MS,
        .ring = WZCAM_RING,
    };
    /* A live camera would listen for as long as the host thinks. */
    if (feedback && WZCAM_INTERVAL_S && !settings.latency_ms) settings.latency_ms = 1;
    wzcam_status status = wzcam_check_settings(&settings);
    if (status) stream_fail(wzcam_status_text(status));

    settings.overlap = feedback && !settings.latency_ms && !settings.ring;
    if (settings.overlap && allocate(&settings)) return;
    settings.overlap = false;
    if (allocate(&settings)) return;
    if (settings.latency_ms && !settings.ring && allocate_with_smaller_ring(&settings)) return;
    char reason[80];
    snprintf(reason, sizeof reason, "too little memory: the encoder needs %lu bytes",
             (unsigned long)wzcam_memory_size(&settings));
    stream_fail(reason);
}

/* ---- Frames ---- */

static void release_frame_if_done(void) {
    if (!frame_in_use || wzcam_holds_frame(encoder)) return;
    board_release_frame();
    frame_in_use = false;
}

/* Returns false if the sensor stalls before it is warm. */
static bool warm_up(void) {
    static int count;
    for (stream_frame frame; count < WARM_UP_FRAMES; count++) {
        if (!board_capture(&frame)) return false;
        board_release_frame();
    }
    return true;
}

static bool frame_is_due(void) {
    uint64_t now_us = board_now_us();
    if (power->triggered && power->triggered()) triggered = true;
    if (triggered && now_us - retained->schedule.last_us >= TRIGGER_GAP_US) return true;
    return schedule_is_due(&retained->schedule, now_us);
}

/* Returns false if no frame was both due and wanted. */
static bool capture_if_due(void) {
    release_frame_if_done();
    if (!frame_is_due() || !wzcam_wants_frame(encoder)) return false;
    stream_frame frame;
    if (!warm_up() || !board_capture(&frame)) return true;
    frame_in_use = true;
    frame_schedule schedule = retained->schedule;
    uint32_t number = schedule_take(&schedule, board_now_us());
    wzcam_status status =
        wzcam_submit(encoder, frame.pixels, frame.size, number, (uint32_t)(frame.time_us / 1000));
    if (status) {
        printf("wzcam: frame skipped: %s\n", wzcam_status_text(status));
    } else {
        retained->schedule = schedule;
        busy_us = schedule.last_us;
        triggered = false;
    }
    release_frame_if_done();
    return true;
}

/* ---- Packets ---- */

static void switch_radio(bool on) {
    if (on != radio_on && power->radio) power->radio(on);
    radio_on = on;
}

static void transmit(void) {
    /* Before the poll, which starts the wait for an answer: joining a network takes seconds. */
    if (!wzcam_sleep_ms(encoder, now_ms())) switch_radio(true);
    for (;;) {
        const uint8_t *bytes;
        size_t length = packets->datagrams ? wzcam_poll(encoder, now_ms(), &bytes)
                                           : wzcam_poll_serial(encoder, now_ms(), &bytes);
        if (!length) return;
        switch_radio(true);
        packets->write(bytes, length);
        if (!unanswered) asked_us = board_now_us();
        unanswered = true;
        /* A CALL is alone in its turn. On a slow line, the next would be due as this one ends. */
        if (WZCAM_MODE == WZCAM_FEEDBACK && !wzcam_has_reply(encoder)) return;
    }
}

/* Returns false if nothing had come. */
static bool receive(void) {
    static uint8_t input[WZCAM_MAX_MTU + 1]; /* so that a datagram too long is seen to be */
    size_t length = packets->read(input, sizeof input);
    if (!length) return false;
    unanswered = false;
    for (size_t used = 0; used < length;) {
        if (packets->datagrams)
            wzcam_receive(encoder, input, used = length, now_ms());
        else
            used += wzcam_receive_serial(encoder, input + used, length - used, now_ms());
        if (wzcam_has_reply(encoder)) transmit();
    }
    return true;
}

/* ---- Sleep ---- */

/* Whatever goes wrong here, the camera only starts a new stream. */
static void resume(void) {
    size_t size = retained->state_size;
    if (!size) return;
    void *state = malloc(size);
    if (!state || !power->load(state, size) || wzcam_resume(encoder, state, size, now_ms()))
        printf("wzcam: the saved state is lost, so a new stream starts\n");
    free(state);
}

/* If this fails, the state of the last sleep stays. The host notices if that is stale. */
static void save(void) {
    size_t size = wzcam_state_size(encoder);
    void *state = size ? malloc(size) : NULL;
    if (state && wzcam_save(encoder, state, size) && power->store(state, size))
        retained->state_size = size;
    else
        printf("wzcam: cannot save the state\n");
    free(state);
}

static bool host_is_away(uint64_t now_us) {
    uint64_t patience_us = retained->slept ? HOST_AWAY_US : FIRST_HOST_AWAY_US;
    return (unanswered && now_us - asked_us >= patience_us) || now_us - busy_us >= LONGEST_AWAKE_US;
}

static void deep_sleep_if_worthwhile(void) {
    uint64_t now_us = board_now_us(), duration_us = LONGEST_RETRY_US;
    if (!host_is_away(now_us)) {
        if (wzcam_holds_frame(encoder)) return;
        /* A frame that is due can be taken now, or perhaps once the host answers. */
        if ((frame_is_due() || triggered) && (wzcam_wants_frame(encoder) || unanswered)) return;
        duration_us = 1000ull * wzcam_sleep_ms(encoder, now_ms());
    }
    duration_us = least(duration_us, schedule_wait_us(&retained->schedule, now_us));
    /* A trigger that lasts would wake the board at once. */
    if (duration_us < LEAST_DEEP_SLEEP_US || (power->triggered && power->triggered())) return;
    if (WZCAM_MODE == WZCAM_FEEDBACK) save();
    if (frame_in_use) board_release_frame();
    retained->slept = true;
    power->deep_sleep(now_us + duration_us);
}

static void idle(void) {
    uint64_t duration_ms = wzcam_sleep_ms(encoder, now_ms());
    if (duration_ms >= LEAST_RADIO_SLEEP_MS) switch_radio(false);
    uint64_t now_us = board_now_us();
    if (wzcam_wants_frame(encoder) && schedule_is_due(&retained->schedule, now_us)) return;
    duration_ms = least(duration_ms, schedule_wait_us(&retained->schedule, now_us) / 1000);
    duration_ms = least(duration_ms, power->triggered ? TRIGGER_IDLE_MS : LONGEST_IDLE_MS);
    if (duration_ms) board_sleep_ms((uint32_t)duration_ms);
}

void stream_run_with_power(wzcam_pixel_format pixel_format, const stream_link *link,
                           const stream_power *board_power) {
    static stream_retained in_ram;
#if WZCAM_KEYED
    link = sealed_link_open(link);
#endif
    packets = link;
    power = board_power;
    retained = power->deep_sleep ? power->retained : &in_ram;
    retained->schedule.frames = STREAM_FRAMES;
    retained->schedule.period_us = STREAM_PERIOD_S * SECOND_US;
    busy_us = board_now_us();
    start_encoder(pixel_format);
    resume();
    if (retained->slept)
        capture_if_due(); /* before the radio, for joining takes seconds and motion may pass */
    else
        warm_up();
    for (;;) {
        /* Read first: a reply may have come during a capture, and a poll would call again. */
        bool heard = receive();
        transmit();
        bool busy = heard || capture_if_due();
        if (power->deep_sleep) deep_sleep_if_worthwhile();
        if (!busy) idle();
    }
}

void stream_run(wzcam_pixel_format pixel_format, const stream_link *link) {
    static const stream_power none = {0};
    stream_run_with_power(pixel_format, link, &none);
}
