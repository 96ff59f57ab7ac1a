/* Shared by every board. A board's script gives FLASH, RAM, arena_start and arena_end. */
ENTRY(reset)

SECTIONS {
    .text : {
        KEEP(*(.vectors))
        KEEP(*(.vectors.irq))
        *(.text .text.*)
        code_end = .;
        *(.rodata .rodata.*)
        . = ALIGN(4);
    } > FLASH

    /* Lowest in RAM, so that an overflow faults and does not corrupt. */
    .stack (NOLOAD) : {
        . += 4K;
        stack_top = .;
    } > RAM

    .data : {
        data_start = .;
        *(.data .data.*)
        . = ALIGN(4);
        data_end = .;
    } > RAM AT > FLASH

    .bss (NOLOAD) : {
        *(.bss .bss.* COMMON)
        . = ALIGN(8);
        bss_end = .;
    } > RAM

    /DISCARD/ : { *(.ARM.exidx*) }
}

code_start = ORIGIN(FLASH);
data_image = LOADADDR(.data);
