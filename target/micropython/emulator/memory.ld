/* QEMU loads the image straight into RAM, and again at each reset, so .data needs no copying. */
MEMORY
{
    CODE : ORIGIN = 0x00000000, LENGTH = 4M
    DATA : ORIGIN = 0x20000000, LENGTH = 4M
}

ENTRY(on_reset)

SECTIONS
{
    .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) } > CODE
    .ARM.exidx : { *(.ARM.exidx*) } > CODE
    .data : { *(.data*) } > DATA
    .bss : { bss_start = .; *(.bss*) *(COMMON) bss_end = .; end = .; } > DATA
    stack_top = ORIGIN(DATA) + LENGTH(DATA);
}
