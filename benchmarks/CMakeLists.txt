find_package(benchmark QUIET)
if(NOT benchmark_FOUND)
  set(BENCHMARK_ENABLE_TESTING OFF)
  set(BENCHMARK_ENABLE_INSTALL OFF)
  FetchContent_Declare(benchmark GIT_REPOSITORY https://github.com/google/benchmark.git
                       GIT_TAG v1.8.3 GIT_SHALLOW TRUE)
  FetchContent_MakeAvailable(benchmark)
endif()

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(smallarea_benchmarks ${sources})
target_include_directories(smallarea_benchmarks PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(smallarea_benchmarks PRIVATE smallarea_settings benchmark::benchmark)
target_compile_definitions(smallarea_benchmarks PRIVATE
  SMALLAREA_SOURCE_DIR="${PROJECT_SOURCE_DIR}" SMALLAREA_PROGRAM="$<TARGET_FILE:smallarea_program>")
add_dependencies(smallarea_benchmarks smallarea_program)
