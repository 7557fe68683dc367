# Gathers a self-contained copy of the R package's sources in the folder -DOUT. The environment variables
# EIGEN3_INCLUDE_DIR and JSON_INCLUDE_DIR may say where those libraries' headers are.
cmake_minimum_required(VERSION 3.21)
set(here ${CMAKE_CURRENT_LIST_DIR})
cmake_path(SET root NORMALIZE ${here}/../..)
include(${root}/cmake/engines.cmake)
include(${root}/cmake/sources.cmake)

set(usual /usr/include /usr/local/include /opt/homebrew/include)
find_path(EIGEN Eigen/Core HINTS ENV EIGEN3_INCLUDE_DIR PATHS ${usual} PATH_SUFFIXES eigen3 REQUIRED)
find_path(JSON nlohmann/json.hpp HINTS ENV JSON_INCLUDE_DIR PATHS ${usual} REQUIRED)
find_program(PYTHON NAMES python3 python REQUIRED)

file(REMOVE_RECURSE ${OUT})
file(COPY ${here}/ DESTINATION ${OUT} REGEX "/(stage.cmake|commands.json|Makevars.template|examples|[.]lintr)$" EXCLUDE)
file(COPY ${root}/bindings/jobs.txt DESTINATION ${OUT}/tests/testthat)
file(COPY ${root}/include DESTINATION ${OUT}/src)
file(COPY ${root}/src DESTINATION ${OUT}/src REGEX "/readstat$" EXCLUDE)
smallarea_embed_page(${root}/src ${OUT}/src/embedded)
file(COPY ${root}/bindings/common DESTINATION ${OUT}/src/bindings PATTERN describe.cpp EXCLUDE)
file(COPY ${EIGEN}/Eigen ${JSON}/nlohmann DESTINATION ${OUT}/src/vendor)

file(STRINGS ${root}/include/smallarea/version.hpp version REGEX "VERSION_STRING")
string(REGEX MATCH "[0-9.]+" version "${version}")
file(STRINGS ${here}/DESCRIPTION declared REGEX "^Version:")
if(NOT declared STREQUAL "Version: ${version}")
  message(FATAL_ERROR "Set the version in ${here}/DESCRIPTION to ${version}")
endif()
execute_process(COMMAND ${PYTHON} -B ${root}/bindings/generate/for_r.py ${here}/commands.json ${here}/examples ${OUT}
                COMMAND_ERROR_IS_FATAL ANY)

smallarea_group_sources(${OUT}/src/src)
file(GLOB smallarea_glue_files ${OUT}/src/bindings/common/*.cpp ${OUT}/src/*.cpp)

set(rules "")
set(objects "")
foreach(group IN LISTS smallarea_hot_groups smallarea_cold_groups ITEMS glue)
  set(text "")
  foreach(source IN LISTS smallarea_${group}_files)
    file(RELATIVE_PATH source ${OUT}/src ${source})
    string(APPEND text "#include <${source}>\n")
  endforeach()
  file(WRITE ${OUT}/src/units/${group}.cpp "${text}")
  set(flags "")
  if(group IN_LIST smallarea_cold_groups)
    set(flags ${smallarea_cold_flags})
  endif()
  string(APPEND rules "\nunits/${group}.o: units/${group}.cpp\n"
                      "\t$(COMPILE) -DSMALLAREA_COMPILED ${flags} -c units/${group}.cpp -o $@\n")
  string(APPEND objects " units/${group}.o")
endforeach()

set(engine_files "")
foreach(simd IN LISTS smallarea_instruction_sets)
  list(JOIN smallarea_${simd}_flags " " flags)
  string(APPEND engine_files " smallarea_${simd}.$(ENDING)")
  string(APPEND rules "\nunits/${simd}.o: src/kernels/engine.cpp\n"
                      "\t$(COMPILE_ENGINE) ${flags} -c src/kernels/engine.cpp -o $@\n"
                      "\nsmallarea_${simd}.$(ENDING): units/${simd}.o\n"
                      "\t$(CXX) -shared $(LDFLAGS) -o $@ units/${simd}.o -pthread\n")
endforeach()
list(JOIN smallarea_gcc_memory_flags " " gcc_memory_flags)
configure_file(${here}/src/Makevars.template ${OUT}/src/Makevars.in @ONLY)
