# The C core as a native MicroPython module. `python -m wzcam.tools.boards.micropython.native` runs this.
#
#     make MPY_DIR=micropython-source ARCH=armv7emsp [MOD=wzcam_native_one_way|wzcam_native_jpeg]
#
# A module is loaded into the heap whole, so wzcam_native leaves out the one-way modes, and only
# wzcam_native_jpeg has JPEG input.

MOD = wzcam_native
CORE ?= ../../core
FOLDERS = $(addprefix $(CORE)/,common picture codes live one_way tables)
ifeq ($(MOD),wzcam_native_jpeg)
FOLDERS += $(CORE)/jpeg
endif
SRC = module.c $(sort $(notdir $(wildcard $(FOLDERS:=/*.c))))
vpath %.c $(FOLDERS)

# The later -O wins over MicroPython's -Os, and early scheduling makes the kernels spill registers.
# A module cannot link to memset, which loops may become.
CFLAGS_EXTRA = -I$(CORE) -O2 -fno-schedule-insns -ffreestanding -fno-tree-loop-distribute-patterns
ifneq ($(MOD),wzcam_native_jpeg)
CFLAGS_EXTRA += -DWZCAM_NO_JPEG
endif
ifeq ($(MOD),wzcam_native)
CFLAGS_EXTRA += -DWZCAM_FEEDBACK_ONLY
SRC := $(filter-out $(notdir $(wildcard $(CORE)/one_way/*.c)),$(SRC))
endif

include $(MPY_DIR)/py/dynruntime.mk

# These run once a packet or less, so size matters more than speed.
COLD = module encoder packets reply ring saved_state setup strips turns jpeg_chroma jpeg_header jpeg_signature
$(COLD:%=$(BUILD)/%.o): CFLAGS += -Os
