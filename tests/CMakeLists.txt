add_library(smallarea_test_main STATIC support/main.cpp)
target_include_directories(smallarea_test_main PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_features(smallarea_test_main PUBLIC cxx_std_20)
target_compile_options(smallarea_test_main PRIVATE -O0)
smallarea_link_package(smallarea_test_main Catch2 https://github.com/catchorg/Catch2.git v2.13.10
                       single_include)

# One program holds the suite, and each source file is a CTest test. Related files are
# compiled together, because they share most templates; larger groups would need over 2.5 GB.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *_test.cpp)
# The tests are not optimised, since they spend their time in the compiled estimators. They are linked
# last, since the linker keeps the first copy of an inline function.
smallarea_add_objects(smallarea_test_objects ${sources})
target_link_libraries(smallarea_test_objects PRIVATE smallarea_test_main)
target_compile_definitions(smallarea_test_objects PRIVATE
  SMALLAREA_SOURCE_DIR="${PROJECT_SOURCE_DIR}" SMALLAREA_EXAMPLES_DIR="${PROJECT_BINARY_DIR}/examples"
  SMALLAREA_MPIRUN="${smallarea_mpirun}")
target_compile_options(smallarea_test_objects PRIVATE -O0)
smallarea_precompile(smallarea_test_objects smallarea_plain_headers -O0)
add_executable(smallarea_tests ${smallarea_objects} $<TARGET_OBJECTS:smallarea_flags>
  $<TARGET_OBJECTS:smallarea_test_objects>)
target_link_libraries(smallarea_tests PRIVATE smallarea_test_main smallarea_private)
add_dependencies(smallarea_tests smallarea_program)

foreach(source IN LISTS sources)
  cmake_path(GET source STEM name)
  cmake_path(GET source PARENT_PATH folder)
  set(group ${folder})
  if(folder MATCHES "tables")
    set(group survey)
  elseif(folder MATCHES "study|checks|choice")
    set(group gb2)
  elseif(folder MATCHES "indicators|bootstrap|posterior")
    set(group core)
  elseif(folder MATCHES "^(io|reference)$")
    set(group frames)
  elseif(folder STREQUAL "scalars")
    set(group ${name})
  endif()
  set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  add_test(NAME ${folder}/${name} COMMAND smallarea_tests --filenames-as-tags "[#${name}]")
  set_tests_properties(${folder}/${name} PROPERTIES
    SKIP_RETURN_CODE 77 FAIL_REGULAR_EXPRESSION "No tests ran")
endforeach()

include(examples.cmake)

# The report's page in real browsers. `./run test` installs what that needs.
find_program(SMALLAREA_NODE node)
if(SMALLAREA_NODE AND EXISTS ${PROJECT_SOURCE_DIR}/build/node/node_modules)
  add_test(NAME page/browsers COMMAND ${SMALLAREA_NODE} ${CMAKE_CURRENT_SOURCE_DIR}/page/page_test.js)
  set_tests_properties(page/browsers PROPERTIES ENVIRONMENT
    "NODE_PATH=${PROJECT_SOURCE_DIR}/build/node/node_modules;SMALLAREA_PROGRAM=${PROJECT_BINARY_DIR}/smallarea")
endif()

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

# The longest tests start first, so that no core waits for them at the end.
set_tests_properties(consumer/installed reference/real_projects_test PROPERTIES COST 1000)

if(smallarea_mpirun)
  find_package(MPI QUIET COMPONENTS CXX)
  add_executable(smallarea_match_ranks mpi/match_ranks.cpp)
  target_link_libraries(smallarea_match_ranks PRIVATE smallarea_application MPI::MPI_CXX)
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
