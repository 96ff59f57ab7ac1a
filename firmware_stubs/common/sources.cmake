# Sets WZCAM_SOURCES and WZCAM_INCLUDES: the encoder core and the main loop.
# The linker drops the modules that a program does not call, such as the seal if it has no key.
get_filename_component(WZCAM_CORE ${CMAKE_CURRENT_LIST_DIR}/../../target/core ABSOLUTE)
if(NOT EXISTS ${WZCAM_CORE})
    # Outside a checkout, the core lies beside firmware_stubs.
    get_filename_component(WZCAM_CORE ${CMAKE_CURRENT_LIST_DIR}/../../core ABSOLUTE)
endif()
file(GLOB WZCAM_SOURCES ${WZCAM_CORE}/*/*.c ${CMAKE_CURRENT_LIST_DIR}/*.c)
set(WZCAM_INCLUDES ${WZCAM_CORE} ${CMAKE_CURRENT_LIST_DIR})
