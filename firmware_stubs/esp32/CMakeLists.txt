# ESP-IDF 5.1 or later: idf.py -D IDF_TARGET=esp32 build
cmake_minimum_required(VERSION 3.16)
include($ENV{IDF_PATH}/tools/cmake/project.cmake)
project(wzcam)
