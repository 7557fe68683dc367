find_package(benchmark QUIET)
if(NOT benchmark_FOUND)
  set(BENCHMARK_ENABLE_TESTING OFF)
  set(BENCHMARK_ENABLE_INSTALL OFF)
  FetchContent_Declare(benchmark GIT_REPOSITORY https://github.com/google/benchmark.git
                       GIT_TAG v1.8.3 GIT_SHALLOW TRUE)
  FetchContent_MakeAvailable(benchmark)
endif()

add_library(smallarea_harness OBJECT harness.cpp)
target_include_directories(smallarea_harness PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(smallarea_harness PUBLIC smallarea::smallarea benchmark::benchmark)
target_compile_definitions(smallarea_harness PUBLIC
  SMALLAREA_SOURCE_DIR="${PROJECT_SOURCE_DIR}" SMALLAREA_PROGRAM="$<TARGET_FILE:smallarea_program>")

file(GLOB sources CONFIGURE_DEPENDS *_benchmarks.cpp)
add_executable(smallarea_benchmarks ${sources})
target_link_libraries(smallarea_benchmarks PRIVATE smallarea_settings smallarea_harness)
target_compile_definitions(smallarea_benchmarks PRIVATE
  SMALLAREA_MPIRUN="${smallarea_mpirun}" SMALLAREA_COMPILER="${CMAKE_CXX_COMPILER}"
  SMALLAREA_INCLUDES="$<JOIN:$<TARGET_PROPERTY:INCLUDE_DIRECTORIES>,:>")
smallarea_link_package(smallarea_benchmarks nlohmann_json https://github.com/nlohmann/json.git v3.11.3
                       single_include)
add_dependencies(smallarea_benchmarks smallarea_program)

# The main benchmark again, for the baseline instruction set and for AVX2.
if(CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64")
  foreach(processor IN ITEMS x86-64 x86-64-v3)
    set(target smallarea_benchmarks_${processor})
    add_executable(${target} textbook_benchmarks.cpp)
    target_link_libraries(${target} PRIVATE smallarea_harness)
    target_compile_options(${target} PRIVATE -march=${processor} -w)
    target_compile_definitions(${target} PRIVATE SMALLAREA_TEXTBOOK_NAME="eb/${processor}")
    add_dependencies(smallarea_benchmarks ${target})
  endforeach()
endif()
