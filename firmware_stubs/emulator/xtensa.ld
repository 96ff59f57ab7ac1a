MEMORY {
    CODE (rx) : ORIGIN = 0x50000000, LENGTH = 1M /* where the processor starts */
    RAM (rw) : ORIGIN = 0x60000000, LENGTH = 32M
}
INCLUDE layout.ld
