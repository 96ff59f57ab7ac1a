include(${CMAKE_CURRENT_LIST_DIR}/../../../common/sources.cmake)
idf_component_register(
    SRCS camera.c deep_sleep.c serial_link.c udp_link.c ${WZCAM_SOURCES}
    INCLUDE_DIRS . ${WZCAM_INCLUDES}
    PRIV_REQUIRES bootloader_support driver esp_event esp_netif esp_partition esp_timer esp_wifi
        lwip nvs_flash)
