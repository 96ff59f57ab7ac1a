# Needs PICO_SDK_PATH (version 2 or later) and PICO_HM01B0_PATH (Arm's hm01b0-library-for-pico).
cmake_minimum_required(VERSION 3.13)
include($ENV{PICO_SDK_PATH}/external/pico_sdk_import.cmake)
project(wzcam C CXX ASM)
pico_sdk_init()

include(../common/sources.cmake)
set(DRIVER $ENV{PICO_HM01B0_PATH}/src)

add_executable(wzcam main.c ${WZCAM_SOURCES} ${DRIVER}/hm01b0.c)
target_include_directories(wzcam PRIVATE ${WZCAM_INCLUDES} ${DRIVER}/include)
set_source_files_properties(main.c ${WZCAM_SOURCES} PROPERTIES COMPILE_OPTIONS "-Wall;-Wextra")
if(PICO_PLATFORM STREQUAL "rp2040")
    # Given the M0+'s upper registers, GCC spends a tenth of the core's time moving values to them.
    set_property(SOURCE ${WZCAM_SOURCES} APPEND PROPERTY COMPILE_OPTIONS
        -ffixed-r8 -ffixed-r9 -ffixed-r10 -ffixed-r11 -ffixed-r12)
endif()
# Let malloc return NULL, so that the program can say how much it needs.
target_compile_definitions(wzcam PRIVATE PICO_MALLOC_PANIC=0 WZCAM_NO_JPEG)
target_link_libraries(wzcam pico_stdlib pico_rand cmsis_core
    hardware_dma hardware_i2c hardware_pio hardware_pwm hardware_watchdog)
pico_enable_stdio_usb(wzcam 1)
pico_enable_stdio_uart(wzcam 0)
pico_add_extra_outputs(wzcam)
