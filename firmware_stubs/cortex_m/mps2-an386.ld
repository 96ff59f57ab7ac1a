MEMORY {
    FLASH (rx) : ORIGIN = 0, LENGTH = 4M
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = 4M
}
INCLUDE sections.ld

/* The board's PSRAM, which holds the largest frames. */
arena_start = 0x21000000;
arena_end = arena_start + 16M;
