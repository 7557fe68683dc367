# The Python package, which scikit-build-core builds from pyproject.toml. The R package has its own
# Makevars, and r/stage.cmake gathers its sources.
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module ${SKBUILD_SABI_COMPONENT})
find_package(nanobind CONFIG REQUIRED)

nanobind_add_module(smallarea_python NOMINSIZE NB_SUPPRESS_WARNINGS STABLE_ABI
  python/src/module.cpp python/src/arrow_rows.cpp
  common/background.cpp common/call.cpp common/lent_table.cpp)
target_link_libraries(smallarea_python PRIVATE smallarea_application)
set_target_properties(smallarea_python PROPERTIES OUTPUT_NAME _core UNITY_BUILD ON)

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
install(TARGETS smallarea_python smallarea_program ${smallarea_engines}
        DESTINATION smallarea COMPONENT python)
