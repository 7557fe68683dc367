# Writes the report's scripts and style sheet into the folder OUT, for the checks that compile src/
# without the CMake project: cmake -DOUT=folder -P tools/embed_page.cmake
cmake_minimum_required(VERSION 3.21)
include(${CMAKE_CURRENT_LIST_DIR}/../cmake/sources.cmake)
smallarea_embed_page(${CMAKE_CURRENT_LIST_DIR}/../src ${OUT})
