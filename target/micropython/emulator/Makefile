# MicroPython for QEMU's mps2-an386, a Cortex-M4, as a stand-in for a camera board.
# Upstream's QEMU port has no clock, file system, main.py, select or Ctrl-C; tests need them all.
#
#     make MPY_DIR=micropython-source BUILD=folder

include $(MPY_DIR)/py/mkenv.mk
CROSS_COMPILE = arm-none-eabi-
MICROPY_VFS_LFS2 = 1
include $(TOP)/py/py.mk
include $(TOP)/extmod/extmod.mk

MACHINE = -mthumb -mcpu=cortex-m4 -mfpu=fpv4-sp-d16 -mfloat-abi=hard
CFLAGS += $(MACHINE) -I. -I$(TOP) -I$(BUILD) -std=gnu99 -Os -DNDEBUG -Wall -ffunction-sections

SRC_C = board.c main.c shared/readline/readline.c $(addprefix shared/runtime/, \
	gchelper_generic.c interrupt_char.c pyexec.c stdout_helpers.c sys_stdio_mphal.c)
SRC_QSTR += $(SRC_C)
OBJ = $(PY_O) $(addprefix $(BUILD)/, $(SRC_C:.c=.o))

all: $(BUILD)/firmware.elf

$(BUILD)/firmware.elf: memory.ld $(OBJ)
	$(CC) $(MACHINE) -nostartfiles --specs=nosys.specs -Wl,--gc-sections -o $@ -T $^ -lm

include $(TOP)/py/mkrules.mk
