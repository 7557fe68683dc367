# The Python package, which scikit-build-core builds from pyproject.toml. The R package has its own
# Makevars, and r/stage.cmake gathers its sources.
add_library(smallarea_python MODULE python/src/module.cpp python/src/arrow_rows.cpp
  common/background.cpp common/call.cpp common/lent_table.cpp)
target_link_libraries(smallarea_python PRIVATE smallarea_application)
set_target_properties(smallarea_python PROPERTIES PREFIX "" OUTPUT_NAME _core UNITY_BUILD ON)
install(TARGETS smallarea_python smallarea_program ${smallarea_engines}
        DESTINATION smallarea COMPONENT python)

# The release builds the module for Windows on Linux, and takes the other files from Linux's wheel.
if(SMALLAREA_WINDOWS_PYTHON)
  target_include_directories(smallarea_python SYSTEM PRIVATE ${SMALLAREA_WINDOWS_PYTHON}/include)
  target_link_libraries(smallarea_python PRIVATE ${SMALLAREA_WINDOWS_PYTHON}/libs/python3.lib)
  set_target_properties(smallarea_python PROPERTIES SUFFIX .pyd)
  return()
endif()

find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
target_link_libraries(smallarea_python PRIVATE Python::Module)
set_target_properties(smallarea_python PROPERTIES SUFFIX .abi3.so)

add_executable(smallarea_describe common/describe.cpp)
target_link_libraries(smallarea_describe PRIVATE smallarea_application)

set(made ${CMAKE_CURRENT_BINARY_DIR}/made)
set(made_files ${made}/declared.json ${made}/_commands.pyi ${made}/findings.pyi)
file(GLOB generators generate/*.py)
add_custom_command(OUTPUT ${made_files}
  COMMAND ${CMAKE_COMMAND} -E make_directory ${made}
  COMMAND smallarea_describe ${made}/commands.json
  COMMAND Python::Interpreter -B ${CMAKE_CURRENT_SOURCE_DIR}/generate/for_python.py
          ${made}/commands.json ${PROJECT_SOURCE_DIR}/docs/findings.md ${made}
  DEPENDS smallarea_describe ${generators} ${PROJECT_SOURCE_DIR}/docs/findings.md VERBATIM)
add_custom_target(smallarea_package DEPENDS ${made_files} smallarea_python smallarea_program)

install(FILES ${made_files} DESTINATION smallarea COMPONENT python)
