cmake_minimum_required(VERSION 3.21)
project(smallarea VERSION 1.0.0 LANGUAGES CXX
        DESCRIPTION "Small area estimation and poverty mapping")

option(SMALLAREA_BUILD_EXAMPLES "Build the examples and the smallarea program" ${PROJECT_IS_TOP_LEVEL})
option(SMALLAREA_BUILD_TESTS "Build the tests, which need the examples" OFF)
option(SMALLAREA_BUILD_BENCHMARKS "Build the benchmarks, which need the examples" OFF)
option(SMALLAREA_INSTALL "Generate the install rules" ${PROJECT_IS_TOP_LEVEL})
option(SMALLAREA_MPI "Let the program run under mpirun, if MPI is found" ON)
option(SMALLAREA_NATIVE "Compile this project's programs for this machine's processor" OFF)
option(SMALLAREA_WERROR "Treat warnings in this project's programs as errors" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The kind of build" FORCE)
endif()

include(GNUInstallDirs)
include(cmake/dependencies.cmake)

add_library(smallarea INTERFACE)
add_library(smallarea::smallarea ALIAS smallarea)
target_compile_features(smallarea INTERFACE cxx_std_20)
target_include_directories(smallarea INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
smallarea_link_library_dependencies(smallarea)

if(SMALLAREA_BUILD_EXAMPLES OR SMALLAREA_BUILD_TESTS OR SMALLAREA_BUILD_BENCHMARKS)
  include(cmake/settings.cmake)
  add_subdirectory(examples)
endif()
if(SMALLAREA_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(SMALLAREA_BUILD_BENCHMARKS)
  add_subdirectory(benchmarks)
endif()
if(SMALLAREA_INSTALL)
  include(cmake/install.cmake)
endif()
