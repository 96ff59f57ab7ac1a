/* What a board does at power-up: mount the disk, run boot.py and main.py, then offer the REPL. */

#include "py/compile.h"
#include "py/cstack.h"
#include "py/gc.h"
#include "py/mphal.h"
#include "py/runtime.h"
#include "shared/readline/readline.h"
#include "shared/runtime/gchelper.h"
#include "shared/runtime/pyexec.h"

/* As small as a real board's, so that code which needs more fails here too. */
enum { STACK_BYTES = 8192 };

static uint32_t heap[2 << 20 >> 2];

/* The disk is the first megabyte of the board's PSRAM, which keeps its contents over a reset. */
static const char mount_disk[] =
    "def mount():\n"
    " import sys, uctypes, vfs\n"
    " store = memoryview(uctypes.bytearray_at(0x21000000, 1 << 20))\n"
    " class Disk:\n"
    "  def readblocks(self, block, data, offset=0):\n"
    "   data[:] = store[1024 * block + offset:][:len(data)]\n"
    "  def writeblocks(self, block, data, offset=0):\n"
    "   store[1024 * block + offset:][:len(data)] = data\n"
    "  def ioctl(self, request, argument):\n"
    "   return 1024 if request in (4, 5) else 0\n"
    " try:\n"
    "  vfs.mount(vfs.VfsLfs2(Disk(), progsize=256), '/')\n"
    " except OSError:\n"
    "  vfs.VfsLfs2.mkfs(Disk(), progsize=256)\n"
    "  vfs.mount(vfs.VfsLfs2(Disk(), progsize=256), '/')\n"
    " sys.path.append('/lib')\n"
    "mount()\n"
    "del mount\n";

static void run_until_soft_reset(void)
{
    mp_lexer_t *source = mp_lexer_new_from_str_len(MP_QSTR_, mount_disk, sizeof mount_disk - 1, 0);
    mp_parse_compile_execute(source, MP_PARSE_FILE_INPUT, mp_globals_get(), mp_locals_get());
    pyexec_file_if_exists("boot.py");
    if (pyexec_mode_kind == PYEXEC_MODE_FRIENDLY_REPL) {
        pyexec_file_if_exists("main.py");
    }
    while (!(pyexec_mode_kind == PYEXEC_MODE_RAW_REPL ? pyexec_raw_repl()
                                                      : pyexec_friendly_repl())) {
    }
}

int main(void)
{
    mp_cstack_init_with_sp_here(STACK_BYTES);
    for (;;) {
        gc_init(heap, heap + MP_ARRAY_SIZE(heap));
        mp_init();
        readline_init0();
        run_until_soft_reset();
        mp_hal_stdout_tx_str("MPY: soft reboot\r\n");
        gc_sweep_all();
        mp_deinit();
    }
}

void gc_collect(void)
{
    gc_collect_start();
    gc_helper_collect_regs_and_stack();
    gc_collect_end();
}

void nlr_jump_fail(void *exception)
{
    mp_obj_print_exception(&mp_plat_print, exception);
    __builtin_trap();
}
