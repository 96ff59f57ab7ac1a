/* The core's functions for MicroPython; the wzcam package is their only caller.
 *
 * A native module may have no variables of its own, so every function takes a bytearray that holds
 * a pointer to the encoder and then the encoder itself. Only `save` and `status_text` allocate. */

#include "py/dynruntime.h"

#include "wzcam.h"

enum { WANTS_FRAME = 1, HOLDS_FRAME = 2, FINISHED = 4, REFUSAL = 8 /* times a wzcam_status */ };

static mp_buffer_info_t buffer_of(mp_obj_t object)
{
    mp_buffer_info_t buffer;
    mp_get_buffer_raise(object, &buffer, MP_BUFFER_READ);
    return buffer;
}

static wzcam_encoder *encoder_in(mp_obj_t memory)
{
    return *(wzcam_encoder **)buffer_of(memory).buf;
}

static uint32_t word_of(mp_obj_t number) { return (uint32_t)mp_obj_get_int_truncated(number); }

static mp_obj_t state_and(const wzcam_encoder *encoder, wzcam_status refusal)
{
    return MP_OBJ_NEW_SMALL_INT(WANTS_FRAME * wzcam_wants_frame(encoder) +
                                HOLDS_FRAME * wzcam_holds_frame(encoder) +
                                FINISHED * wzcam_finished(encoder) + REFUSAL * refusal);
}

static mp_obj_t state_of(const wzcam_encoder *encoder) { return state_and(encoder, WZCAM_OK); }

static void check(wzcam_status status)
{
    if (status != WZCAM_OK) {
        mp_raise_ValueError(wzcam_status_text(status));
    }
}

/* setup(memory, numbers, name) returns the bytes needed, and sets up if `memory` has that many. */
static mp_obj_t setup(mp_obj_t memory_object, mp_obj_t numbers_object, mp_obj_t name)
{
    const uint32_t *numbers = buffer_of(numbers_object).buf;
    wzcam_settings settings = {
        .width = numbers[0],
        .height = numbers[1],
        .pixel_format = numbers[2],
        .stride = numbers[3],
        .qp = numbers[4],
        .mtu = numbers[5],
        .rate_numerator = numbers[6],
        .rate_denominator = numbers[7],
        .capacity = numbers[8],
        .build_id = numbers[9],
        .colour = numbers[10],
        .full_range = numbers[11],
        .overlap = numbers[12],
        .mode = numbers[13],
        .refresh = numbers[14],
        .bitrate = numbers[15],
        .expect_loss = numbers[16],
        .two_links = numbers[17],
        .latency_ms = numbers[18],
        .heartbeat_ms = numbers[19],
        .ring = numbers[20],
        .strip_rows = numbers[21],
        .name = buffer_of(name).buf,
    };
    check(wzcam_check_settings(&settings));

    mp_buffer_info_t memory = buffer_of(memory_object);
    wzcam_encoder **encoder = memory.buf;
    size_t size = wzcam_memory_size(&settings);
    if (memory.len >= sizeof *encoder + size) {
        check(wzcam_setup(encoder, &settings, encoder + 1, size, NULL));
    }
    return mp_obj_new_int(sizeof *encoder + size);
}
static MP_DEFINE_CONST_FUN_OBJ_3(setup_object, setup);

/* receive(memory, packet, length, now_ms) returns the state's flags. */
static mp_obj_t receive(size_t count, const mp_obj_t *arguments)
{
    wzcam_encoder *encoder = encoder_in(arguments[0]);
    mp_buffer_info_t packet = buffer_of(arguments[1]);
    size_t length = word_of(arguments[2]);
    if (length > packet.len) {
        mp_raise_ValueError("length is outside the packet's buffer");
    }
    wzcam_receive(encoder, packet.buf, length, word_of(arguments[3]));
    return state_of(encoder);
}
static MP_DEFINE_CONST_FUN_OBJ_VAR_BETWEEN(receive_object, 4, 4, receive);

/* poll(memory, out, now_ms) copies the next packet to `out`, and returns its length. */
static mp_obj_t poll(mp_obj_t memory, mp_obj_t out, mp_obj_t now_ms)
{
    const uint8_t *packet;
    size_t length = wzcam_poll(encoder_in(memory), word_of(now_ms), &packet);
    mp_buffer_info_t buffer = buffer_of(out);
    if (length > buffer.len) {
        mp_raise_ValueError("the packet buffer is shorter than mtu");
    }
    mp_fun_table.memmove_(buffer.buf, packet, length);
    return MP_OBJ_NEW_SMALL_INT(length);
}
static MP_DEFINE_CONST_FUN_OBJ_3(poll_object, poll);

/* submit(memory, pixels, number, time_ms) returns the state's flags, with why a JPEG was skipped. */
static mp_obj_t submit(size_t count, const mp_obj_t *arguments)
{
    wzcam_encoder *encoder = encoder_in(arguments[0]);
    mp_buffer_info_t pixels = buffer_of(arguments[1]);
    uint32_t number = word_of(arguments[2]), time_ms = word_of(arguments[3]);
    wzcam_status status = wzcam_submit(encoder, pixels.buf, pixels.len, number, time_ms);
    if (status < WZCAM_JPEG_DAMAGED) check(status);
    return state_and(encoder, status);
}
static MP_DEFINE_CONST_FUN_OBJ_VAR_BETWEEN(submit_object, 4, 4, submit);

static mp_obj_t status_text(mp_obj_t status)
{
    const char *text = wzcam_status_text((wzcam_status)word_of(status));
    size_t length = 0;
    while (text[length]) length++;
    return mp_obj_new_str(text, length);
}
static MP_DEFINE_CONST_FUN_OBJ_1(status_text_object, status_text);

/* start_frame(memory, number, time_ms) returns the state's flags. */
static mp_obj_t start_frame(mp_obj_t memory, mp_obj_t number, mp_obj_t time_ms)
{
    wzcam_encoder *encoder = encoder_in(memory);
    check(wzcam_start_frame(encoder, word_of(number), word_of(time_ms)));
    return state_of(encoder);
}
static MP_DEFINE_CONST_FUN_OBJ_3(start_frame_object, start_frame);

/* wanted_row(memory) returns -1 for WZCAM_NO_ROW. */
static mp_obj_t wanted_row(mp_obj_t memory)
{
    return mp_obj_new_int((int32_t)wzcam_wanted_row(encoder_in(memory)));
}
static MP_DEFINE_CONST_FUN_OBJ_1(wanted_row_object, wanted_row);

/* submit_strip(memory, pixels, row) returns the state's flags. */
static mp_obj_t submit_strip(mp_obj_t memory, mp_obj_t pixels_object, mp_obj_t row)
{
    wzcam_encoder *encoder = encoder_in(memory);
    mp_buffer_info_t pixels = buffer_of(pixels_object);
    check(wzcam_submit_strip(encoder, pixels.buf, pixels.len, word_of(row)));
    return state_of(encoder);
}
static MP_DEFINE_CONST_FUN_OBJ_3(submit_strip_object, submit_strip);

/* end(memory, frames_captured) returns the state's flags. */
static mp_obj_t end(mp_obj_t memory, mp_obj_t frames_captured)
{
    wzcam_encoder *encoder = encoder_in(memory);
    wzcam_end(encoder, word_of(frames_captured));
    return state_of(encoder);
}
static MP_DEFINE_CONST_FUN_OBJ_2(end_object, end);

static mp_obj_t flags(mp_obj_t memory) { return state_of(encoder_in(memory)); }
static MP_DEFINE_CONST_FUN_OBJ_1(flags_object, flags);

static mp_obj_t bad_packets(mp_obj_t memory)
{
    return mp_obj_new_int_from_uint(wzcam_bad_packets(encoder_in(memory)));
}
static MP_DEFINE_CONST_FUN_OBJ_1(bad_packets_object, bad_packets);

static mp_obj_t held_frames(mp_obj_t memory)
{
    return mp_obj_new_int_from_uint(wzcam_held_frames(encoder_in(memory)));
}
static MP_DEFINE_CONST_FUN_OBJ_1(held_frames_object, held_frames);

static mp_obj_t dropped_frames(mp_obj_t memory)
{
    return mp_obj_new_int_from_uint(wzcam_dropped_frames(encoder_in(memory)));
}
static MP_DEFINE_CONST_FUN_OBJ_1(dropped_frames_object, dropped_frames);

static mp_obj_t bad_frames(mp_obj_t memory)
{
    return mp_obj_new_int_from_uint(wzcam_bad_frames(encoder_in(memory)));
}
static MP_DEFINE_CONST_FUN_OBJ_1(bad_frames_object, bad_frames);

/* sleep_ms(memory, now_ms) returns -1 for WZCAM_FOREVER, which would not be a small integer. */
static mp_obj_t sleep_ms(mp_obj_t memory, mp_obj_t now_ms)
{
    uint32_t duration = wzcam_sleep_ms(encoder_in(memory), word_of(now_ms));
    return mp_obj_new_int(duration == WZCAM_FOREVER ? -1 : (mp_int_t)duration);
}
static MP_DEFINE_CONST_FUN_OBJ_2(sleep_ms_object, sleep_ms);

/* save(memory) returns the state in a new bytearray, or None if it cannot be saved. */
static mp_obj_t save(mp_obj_t memory)
{
    const wzcam_encoder *encoder = encoder_in(memory);
    size_t size = wzcam_state_size(encoder);
    if (!size) return mp_const_none;
    void *state = m_malloc(size);
    return mp_obj_new_bytearray_by_ref(wzcam_save(encoder, state, size), state);
}
static MP_DEFINE_CONST_FUN_OBJ_1(save_object, save);

/* resume(memory, state, now_ms) returns whether the state was usable. */
static mp_obj_t resume(mp_obj_t memory, mp_obj_t state_object, mp_obj_t now_ms)
{
    mp_buffer_info_t state = buffer_of(state_object);
    wzcam_status status = wzcam_resume(encoder_in(memory), state.buf, state.len, word_of(now_ms));
    return MP_OBJ_NEW_SMALL_INT(status == WZCAM_OK);
}
static MP_DEFINE_CONST_FUN_OBJ_3(resume_object, resume);

mp_obj_t mpy_init(mp_obj_fun_bc_t *self, size_t n_args, size_t n_kw, mp_obj_t *args)
{
    MP_DYNRUNTIME_INIT_ENTRY
    mp_store_global(MP_QSTR_setup, MP_OBJ_FROM_PTR(&setup_object));
    mp_store_global(MP_QSTR_receive, MP_OBJ_FROM_PTR(&receive_object));
    mp_store_global(MP_QSTR_poll, MP_OBJ_FROM_PTR(&poll_object));
    mp_store_global(MP_QSTR_submit, MP_OBJ_FROM_PTR(&submit_object));
    mp_store_global(MP_QSTR_status_text, MP_OBJ_FROM_PTR(&status_text_object));
    mp_store_global(MP_QSTR_start_frame, MP_OBJ_FROM_PTR(&start_frame_object));
    mp_store_global(MP_QSTR_wanted_row, MP_OBJ_FROM_PTR(&wanted_row_object));
    mp_store_global(MP_QSTR_submit_strip, MP_OBJ_FROM_PTR(&submit_strip_object));
    mp_store_global(MP_QSTR_bad_frames, MP_OBJ_FROM_PTR(&bad_frames_object));
    mp_store_global(MP_QSTR_end, MP_OBJ_FROM_PTR(&end_object));
    mp_store_global(MP_QSTR_flags, MP_OBJ_FROM_PTR(&flags_object));
    mp_store_global(MP_QSTR_bad_packets, MP_OBJ_FROM_PTR(&bad_packets_object));
    mp_store_global(MP_QSTR_held_frames, MP_OBJ_FROM_PTR(&held_frames_object));
    mp_store_global(MP_QSTR_dropped_frames, MP_OBJ_FROM_PTR(&dropped_frames_object));
    mp_store_global(MP_QSTR_sleep_ms, MP_OBJ_FROM_PTR(&sleep_ms_object));
    mp_store_global(MP_QSTR_save, MP_OBJ_FROM_PTR(&save_object));
    mp_store_global(MP_QSTR_resume, MP_OBJ_FROM_PTR(&resume_object));
    MP_DYNRUNTIME_INIT_EXIT
}
