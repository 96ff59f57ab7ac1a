/* The port's part of the `machine` module. MicroPython includes this in extmod/modmachine.c. */

static void mp_machine_idle(void) { MICROPY_INTERNAL_WFE(1); }

static mp_int_t mp_machine_reset_cause(void) { return 0; }

NORETURN static void mp_machine_reset(void)
{
    *(volatile uint32_t *)0xE000ED0C = 0x05FA0004; /* AIRCR: request a system reset */
    for (;;) {
    }
}
