/* Shared by both processors. The emulator loads each section where it runs. */
ENTRY(code_start)

SECTIONS {
    .text : {
        code_start = .;
        KEEP(*(.start))
        *(.literal .text .literal.* .text.*)
        code_end = .;
    } > CODE

    .rodata : { *(.rodata .rodata.* .srodata .srodata.*) } > RAM
    .data : { *(.data .data.* .sdata .sdata.*) } > RAM

    .bss (NOLOAD) : ALIGN(16) {
        bss_start = .;
        *(.bss .bss.* .sbss .sbss.* COMMON)
        . = ALIGN(16);
        bss_end = .;
        . += 4K;
        stack_top = .;
    } > RAM
}

arena_start = stack_top;
arena_end = arena_start + 16M;
