# Gathers a self-contained copy of the R package's sources. `./run packages` calls it, with
# -DCOMMANDS=commands.json -DEIGEN=folder -DJSON=folder -DPYTHON=program -DOUT=folder.
cmake_minimum_required(VERSION 3.21)
set(here ${CMAKE_CURRENT_LIST_DIR})
cmake_path(SET root NORMALIZE ${here}/../..)
include(${root}/cmake/engines.cmake)
include(${root}/cmake/units.cmake)

file(REMOVE_RECURSE ${OUT})
file(COPY ${here}/ DESTINATION ${OUT} REGEX "/(stage.cmake|examples|[.]lintr)$" EXCLUDE)
file(COPY ${root}/bindings/jobs.txt DESTINATION ${OUT}/tests/testthat)
file(COPY ${root}/include DESTINATION ${OUT}/src)
file(COPY ${root}/cli DESTINATION ${OUT}/src
     REGEX "/(CMakeLists.txt|main.cpp|program.cpp|readstat)$" EXCLUDE)
file(COPY ${root}/bindings/common DESTINATION ${OUT}/src/bindings PATTERN describe.cpp EXCLUDE)
file(COPY ${EIGEN}/Eigen ${JSON}/nlohmann DESTINATION ${OUT}/src/vendor)

file(STRINGS ${root}/include/smallarea/version.hpp version REGEX "VERSION_STRING")
string(REGEX MATCH "[0-9.]+" version "${version}")
configure_file(${here}/DESCRIPTION ${OUT}/DESCRIPTION @ONLY)
execute_process(COMMAND ${PYTHON} -B ${root}/bindings/generate/for_r.py ${COMMANDS} ${here}/examples ${OUT}
                COMMAND_ERROR_IS_FATAL ANY)

set(rules "")
# Adds the rules that compile some files, and lists their objects in `result`.
function(compile sources suffix command result)
  set(objects "")
  foreach(source IN LISTS sources)
    cmake_path(GET source STEM name)
    file(RELATIVE_PATH source ${OUT}/src ${source})
    list(APPEND objects units/${name}${suffix}.o)
    string(APPEND rules "\nunits/${name}${suffix}.o: ${source}\n\t${command} -c ${source} -o $@\n")
  endforeach()
  list(JOIN objects " " objects)
  set(${result} ${objects} PARENT_SCOPE)
  set(rules "${rules}" PARENT_SCOPE)
endfunction()

smallarea_write_units(${OUT}/src/units ON workflows)
compile("${workflows}" "" "$(COMPILE)" workflow_objects)

# Files that include the same headers are compiled together. Windows's own header is kept apart.
set(hosts ${OUT}/src/cli/engine/shared_library.cpp)
foreach(group IN ITEMS "files,cli/files/*,cli/report/*" "commands,cli/auto/*,cli/country/*,cli/*,cli/engine/[ce]*"
                       "glue,bindings/common/*,*")
  string(REPLACE "," ";" patterns ${group})
  list(POP_FRONT patterns name)
  set(text "")
  foreach(pattern IN LISTS patterns)
    file(GLOB sources RELATIVE ${OUT}/src ${OUT}/src/${pattern}.cpp)
    foreach(source IN LISTS sources)
      string(APPEND text "#include <${source}>\n")
    endforeach()
  endforeach()
  file(WRITE ${OUT}/src/units/${name}.cpp "${text}")
  list(APPEND hosts ${OUT}/src/units/${name}.cpp)
endforeach()
compile("${hosts}" "" "$(COMPILE)" host_objects)

set(engine_files "")
foreach(simd IN LISTS smallarea_instruction_sets)
  list(JOIN smallarea_${simd}_flags " " flags)
  compile("${workflows};${OUT}/src/cli/engine/engine.cpp" _${simd} "$(COMPILE_ENGINE) ${flags}" objects)
  string(APPEND engine_files " smallarea_${simd}.$(ENDING)")
  string(APPEND rules "\nsmallarea_${simd}.$(ENDING): ${objects}\n"
                      "\t$(CXX) -shared $(LDFLAGS) -o $@ ${objects} -pthread\n")
endforeach()
configure_file(${here}/src/Makevars.in ${OUT}/src/Makevars.in @ONLY)
