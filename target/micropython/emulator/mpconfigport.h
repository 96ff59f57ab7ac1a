#include <alloca.h>
#include <stdint.h>

#define MICROPY_CONFIG_ROM_LEVEL MICROPY_CONFIG_ROM_LEVEL_EXTRA_FEATURES
#define MICROPY_HW_BOARD_NAME "mps2-an386"
#define MICROPY_HW_MCU_NAME "Cortex-M4"
#define MICROPY_PY_SYS_PLATFORM "qemu"

#define MICROPY_EMIT_THUMB 1
#define MICROPY_MAKE_POINTER_CALLABLE(pointer) ((void *)((uintptr_t)(pointer) | 1))
#define MICROPY_PERSISTENT_CODE_LOAD 1
#define MICROPY_ENABLE_GC 1
#define MICROPY_LONGINT_IMPL MICROPY_LONGINT_IMPL_MPZ
#define MICROPY_FLOAT_IMPL MICROPY_FLOAT_IMPL_FLOAT
#define MICROPY_VFS 1
#define MICROPY_READER_VFS 1
#define MICROPY_PY_ASYNCIO 0
#define MICROPY_PY_MACHINE 1
#define MICROPY_PY_MACHINE_RESET 1
#define MICROPY_PY_MACHINE_INCLUDEFILE "machine.h"
#define MICROPY_INTERNAL_WFE(timeout_ms) __asm volatile("wfi")

#define MP_STATE_PORT MP_STATE_VM
#define MP_SSIZE_MAX INT32_MAX
typedef int mp_int_t;
typedef unsigned mp_uint_t;
typedef long mp_off_t;
