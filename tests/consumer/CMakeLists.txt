cmake_minimum_required(VERSION 3.21)
project(consumer LANGUAGES CXX)

if(SMALLAREA_URL)
  include(FetchContent)
  FetchContent_Declare(smallarea GIT_REPOSITORY ${SMALLAREA_URL} GIT_TAG main)
  FetchContent_MakeAvailable(smallarea)
else()
  find_package(smallarea REQUIRED)
endif()

if(TARGET smallarea_program OR TARGET smallarea_tests OR TARGET smallarea_benchmarks)
  message(FATAL_ERROR "a consumer must get the library alone")
endif()

add_executable(consumer consumer_main.cpp consumer_other.cpp)
target_link_libraries(consumer PRIVATE smallarea::smallarea)
