#include "deep_sleep.h"

#include <string.h>
#include <sys/time.h>

#include "driver/rtc_io.h"
#include "esp_attr.h"
#include "esp_partition.h"
#include "esp_sleep.h"
#include "esp_timer.h"
#include "stream_config.h"

#define RTC_STATE_BYTES (WZCAM_DEEP_SLEEP ? 7168 : 1) /* of 8 kB; enough for 320x240 in grey */
#define PARTITION "wzcam" /* in partitions.csv */
#define WAKE_PIN ((gpio_num_t)WZCAM_WAKE_PIN)

/* These are zero after any reset but a wake from deep sleep. */
RTC_DATA_ATTR stream_retained deep_sleep_retained;
static RTC_DATA_ATTR uint8_t rtc_state[RTC_STATE_BYTES];
static RTC_DATA_ATTR size_t flash_start, flash_end;

static uint64_t boot_us;
static bool woken_by_pin;

void deep_sleep_setup(void) {
    struct timeval now; /* the RTC timer keeps this through deep sleep */
    gettimeofday(&now, NULL);
    boot_us = (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_usec - esp_timer_get_time();
    if (WZCAM_WAKE_PIN < 0) return;
    if (!esp_sleep_is_valid_wakeup_gpio(WAKE_PIN)) stream_fail("the wake pin is not an RTC pin");
    woken_by_pin = esp_sleep_get_wakeup_cause() == ESP_SLEEP_WAKEUP_EXT0;
    ESP_ERROR_CHECK(rtc_gpio_init(WAKE_PIN));
    ESP_ERROR_CHECK(rtc_gpio_set_direction(WAKE_PIN, RTC_GPIO_MODE_INPUT_ONLY));
    /* Some pins have no resistors, which is no reason to stop. */
    rtc_gpio_pullup_dis(WAKE_PIN);
    rtc_gpio_pulldown_en(WAKE_PIN);
}

uint64_t deep_sleep_clock_us(uint64_t timer_us) { return boot_us + timer_us; }

/* A pulse that woke the board may be over by now. */
bool deep_sleep_triggered(void) {
    bool triggered = woken_by_pin || rtc_gpio_get_level(WAKE_PIN);
    woken_by_pin = false;
    return triggered;
}

static const esp_partition_t *partition(void) {
    return esp_partition_find_first(ESP_PARTITION_TYPE_ANY, ESP_PARTITION_SUBTYPE_ANY, PARTITION);
}

/* In flash each state follows the last, round the partition, so that its sectors wear evenly. */
bool deep_sleep_store(const void *state, size_t size) {
    if (size <= sizeof rtc_state) {
        memcpy(rtc_state, state, size);
        return true;
    }
    const esp_partition_t *flash = partition();
    if (!flash || size > flash->size) return false;
    size_t span = (size + flash->erase_size - 1) / flash->erase_size * flash->erase_size;
    size_t start = flash_end + span <= flash->size ? flash_end : 0;
    flash_end = start + span;
    if (esp_partition_erase_range(flash, start, span) != ESP_OK) return false;
    if (esp_partition_write(flash, start, state, size) != ESP_OK) return false;
    flash_start = start;
    return true;
}

bool deep_sleep_load(void *state, size_t size) {
    if (size <= sizeof rtc_state) {
        memcpy(state, rtc_state, size);
        return true;
    }
    const esp_partition_t *flash = partition();
    return flash && esp_partition_read(flash, flash_start, state, size) == ESP_OK;
}

void deep_sleep_until(uint64_t wake_us) {
    uint64_t now_us = board_now_us();
    uint64_t duration_us = wake_us > now_us + 1000 ? wake_us - now_us : 1000;
    ESP_ERROR_CHECK(esp_sleep_enable_timer_wakeup(duration_us));
    if (WZCAM_WAKE_PIN >= 0) ESP_ERROR_CHECK(esp_sleep_enable_ext0_wakeup(WAKE_PIN, 1));
    esp_deep_sleep_start();
}
