add_library(smallarea_test_main STATIC support/main.cpp)
target_include_directories(smallarea_test_main PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_features(smallarea_test_main PUBLIC cxx_std_20)
smallarea_link_package(smallarea_test_main Catch2 https://github.com/catchorg/Catch2.git v2.13.10
                       single_include)

# One program holds the suite, and each source file is a CTest test. Related files are
# compiled together, because most of the time goes on instantiating the same templates.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *_test.cpp)
set(slowest scalars/scalar_types_test.cpp)
set(others ${sources})
list(REMOVE_ITEM others ${slowest})
add_executable(smallarea_tests ${others})
# It is not optimised, so in the same program its copies of the templates would slow all the others.
add_executable(smallarea_slowest_test ${slowest})
target_link_libraries(smallarea_slowest_test PRIVATE smallarea_test_main smallarea_settings)
target_compile_options(smallarea_slowest_test PRIVATE -O0)
target_link_libraries(smallarea_tests PRIVATE smallarea_test_main smallarea_commands)
target_compile_definitions(smallarea_tests PRIVATE
  SMALLAREA_SOURCE_DIR="${PROJECT_SOURCE_DIR}" SMALLAREA_EXAMPLES_DIR="${PROJECT_BINARY_DIR}/examples"
  SMALLAREA_MPIRUN="${smallarea_mpirun}")
add_dependencies(smallarea_tests smallarea_program)
set_target_properties(smallarea_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
foreach(source IN LISTS sources)
  cmake_path(GET source STEM name)
  cmake_path(GET source PARENT_PATH folder)
  set(group ${folder})
  if(folder MATCHES "core|indicators|bootstrap|posterior")
    set(group basics)
  elseif(folder MATCHES "unit_level|mcmc")
    set(group census)
  elseif(folder MATCHES "area_level|tables")
    set(group survey)
  elseif(folder MATCHES "study")
    set(group gb2)
  elseif(folder MATCHES "^(io|frames|reference)$")
    set(group frames)
  endif()
  set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  set(program smallarea_tests)
  if(source STREQUAL slowest)
    set(program smallarea_slowest_test)
  endif()
  add_test(NAME ${folder}/${name} COMMAND ${program} --filenames-as-tags "[#${name}]")
  set_tests_properties(${folder}/${name} PROPERTIES
    SKIP_RETURN_CODE 77 FAIL_REGULAR_EXPRESSION "No tests ran")
endforeach()

# The longest test starts first, so that no core waits for it at the end.
set_tests_properties(reference/real_projects_test PROPERTIES COST 1000)

include(examples.cmake)

# The vector maths again, without SIMD and at the baseline instruction set's width, where the
# expectations are repeated too.
foreach(variant IN ITEMS scalar baseline)
  add_executable(smallarea_${variant}_tests core/vector_math_test.cpp)
  target_link_libraries(smallarea_${variant}_tests PRIVATE smallarea_test_main smallarea::smallarea)
  add_test(NAME core/vector_math_${variant} COMMAND smallarea_${variant}_tests)
endforeach()
target_sources(smallarea_baseline_tests PRIVATE census/expectations_test.cpp)
target_compile_definitions(smallarea_scalar_tests PRIVATE SMALLAREA_NO_SIMD)

foreach(route IN ITEMS installed fetched)
  add_test(NAME consumer/${route} COMMAND ${CMAKE_COMMAND} -DROUTE=${route}
    -DSOURCE=${PROJECT_SOURCE_DIR} -DWORK=${CMAKE_CURRENT_BINARY_DIR}/consumer-${route}
    -DCOMPILER=${CMAKE_CXX_COMPILER} -P ${CMAKE_CURRENT_SOURCE_DIR}/consumer/check.cmake)
endforeach()

if(smallarea_mpirun)
  find_package(MPI QUIET COMPONENTS CXX)
  add_executable(smallarea_match_ranks mpi/match_ranks.cpp)
  target_link_libraries(smallarea_match_ranks PRIVATE smallarea_settings MPI::MPI_CXX)
  target_compile_options(smallarea_match_ranks PRIVATE -O0)
  foreach(ranks 2 3)
    add_test(NAME mpi/${ranks}_ranks COMMAND ${smallarea_mpirun} -n ${ranks} $<TARGET_FILE:smallarea_match_ranks>)
  endforeach()
  # Open MPI must be told to run as root, and with more ranks than cores.
  set_tests_properties(mpi/2_ranks mpi/3_ranks cli/ranks_command_test PROPERTIES ENVIRONMENT
    "OMPI_ALLOW_RUN_AS_ROOT=1;OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1;OMPI_MCA_rmaps_base_oversubscribe=1;OMPI_MCA_btl=self,vader")
endif()

if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  add_test(NAME diagnostics/faulty_policies COMMAND ${CMAKE_COMMAND} -DCOMPILER=${CMAKE_CXX_COMPILER}
    "-DINCLUDES=$<TARGET_PROPERTY:smallarea_tests,INCLUDE_DIRECTORIES>"
    -P ${CMAKE_CURRENT_SOURCE_DIR}/diagnostics/check.cmake)
endif()
