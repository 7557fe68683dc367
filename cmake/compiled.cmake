# smallarea::compiled: the workflows, the file formats, the report, and the estimators for double. It
# is built only if something links it. A project that uses the headers alone may lack its libraries.
set(smallarea_needs_compiled OFF)
if(TARGET smallarea_settings OR SMALLAREA_INSTALL_COMPILED)
  set(smallarea_needs_compiled ON)
endif()
find_package(ZLIB QUIET)
find_package(Iconv QUIET)
find_package(nlohmann_json QUIET)
find_path(UTF8PROC_INCLUDE_DIR utf8proc.h)
find_library(UTF8PROC_LIBRARY utf8proc)
if(NOT (ZLIB_FOUND AND Iconv_FOUND AND UTF8PROC_INCLUDE_DIR AND UTF8PROC_LIBRARY
        AND (nlohmann_json_FOUND OR smallarea_needs_compiled)))
  set(level STATUS)
  if(smallarea_needs_compiled)
    set(level FATAL_ERROR)
  endif()
  message(${level} "smallarea::compiled and the program need zlib, iconv, utf8proc and nlohmann's JSON. "
          "On Debian, install zlib1g-dev, libutf8proc-dev and nlohmann-json3-dev")
  return()
endif()

include(${CMAKE_CURRENT_LIST_DIR}/sources.cmake)
smallarea_group_sources(${PROJECT_SOURCE_DIR}/src CONFIGURE_DEPENDS)
smallarea_embed_page(${PROJECT_SOURCE_DIR}/src ${PROJECT_BINARY_DIR}/embedded)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${smallarea_page_files})

# What the library's users need too.
add_library(smallarea_compiled STATIC)
add_library(smallarea::compiled ALIAS smallarea_compiled)
set(smallarea_compiled_libraries ZLIB::ZLIB Iconv::Iconv ${UTF8PROC_LIBRARY} ${CMAKE_DL_LIBS})
set(smallarea_compiled_definitions SMALLAREA_COMPILED)

set(smallarea_has_engines OFF)
if(TARGET smallarea_settings AND SMALLAREA_ENGINES AND NOT SMALLAREA_NATIVE
   AND CMAKE_SYSTEM_NAME STREQUAL "Linux" AND CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64")
  include(${CMAKE_CURRENT_LIST_DIR}/engines.cmake)
  set(smallarea_has_engines ON)
  list(APPEND smallarea_compiled_definitions ${smallarea_engine_definitions})
endif()

# What the files of src/ need, and those that include their private headers.
add_library(smallarea_private INTERFACE)
target_include_directories(smallarea_private INTERFACE ${PROJECT_SOURCE_DIR} ${PROJECT_BINARY_DIR}/embedded)
target_include_directories(smallarea_private SYSTEM INTERFACE ${UTF8PROC_INCLUDE_DIR})
smallarea_link_package(smallarea_private nlohmann_json https://github.com/nlohmann/json.git v3.11.3
                       single_include)
find_path(READSTAT_INCLUDE_DIR readstat.h)
find_library(READSTAT_LIBRARY readstat)
if(READSTAT_INCLUDE_DIR AND READSTAT_LIBRARY)
  target_include_directories(smallarea_private SYSTEM INTERFACE ${READSTAT_INCLUDE_DIR})
  target_compile_definitions(smallarea_private INTERFACE SMALLAREA_HAS_READSTAT)
  list(APPEND smallarea_compiled_libraries ${READSTAT_LIBRARY})
else()
  list(FILTER smallarea_reading_files EXCLUDE REGEX "/readstat/")
  if(smallarea_needs_compiled)
    message(WARNING "ReadStat was not found, so Stata, SPSS and SAS files will not be read")
  endif()
endif()
target_compile_definitions(smallarea_private INTERFACE ${smallarea_compiled_definitions})
target_link_libraries(smallarea_private INTERFACE smallarea::smallarea ${smallarea_compiled_libraries}
                      $<TARGET_NAME_IF_EXISTS:smallarea_settings>)

function(smallarea_add_objects target)
  add_library(${target} OBJECT EXCLUDE_FROM_ALL ${ARGN})
  target_link_libraries(${target} PRIVATE smallarea_private)
  set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
endfunction()

# Lets a target start from the library's headers as the target `shared` has precompiled them, with the
# given options. That saves a sixth of the time to compile the tests. The wheel does without, since it
# is built from a fresh copy of the sources, and relies on ccache.
function(smallarea_precompile target shared)
  if(NOT CMAKE_CXX_COMPILER_ID STREQUAL "GNU" OR NOT TARGET smallarea_settings OR SKBUILD)
    return()
  endif()
  if(NOT TARGET ${shared})
    file(CONFIGURE OUTPUT ${CMAKE_CURRENT_BINARY_DIR}/${shared}.cpp CONTENT "")
    smallarea_add_objects(${shared} ${CMAKE_CURRENT_BINARY_DIR}/${shared}.cpp)
    target_compile_options(${shared} PRIVATE ${ARGN})
    target_precompile_headers(${shared} PRIVATE <smallarea/smallarea.hpp>)
  endif()
  target_precompile_headers(${target} REUSE_FROM ${shared})
endfunction()

foreach(heat IN ITEMS hot cold)
  smallarea_add_objects(smallarea_${heat})
  smallarea_precompile(smallarea_${heat} smallarea_headers)
  foreach(group IN LISTS smallarea_${heat}_groups)
    target_sources(smallarea_${heat} PRIVATE ${smallarea_${group}_files})
    set_source_files_properties(${smallarea_${group}_files} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endforeach()
# The commands are a unit of their own only to make the next build after an edit quick.
if(NOT SMALLAREA_BUILD_TESTS)
  set_source_files_properties(${smallarea_commands_files} PROPERTIES UNITY_GROUP steps)
endif()
if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  set(smallarea_cold_options $<$<CONFIG:Release,RelWithDebInfo>:${smallarea_cold_flags}>)
  target_compile_options(smallarea_cold PRIVATE ${smallarea_cold_options})
endif()
set(smallarea_objects $<TARGET_OBJECTS:smallarea_hot> $<TARGET_OBJECTS:smallarea_cold>)

target_sources(smallarea_compiled PRIVATE ${smallarea_objects})
target_compile_definitions(smallarea_compiled INTERFACE ${smallarea_compiled_definitions})
target_link_libraries(smallarea_compiled INTERFACE smallarea::smallarea ${smallarea_compiled_libraries})
set_target_properties(smallarea_compiled PROPERTIES EXPORT_NAME compiled LINKER_LANGUAGE CXX)
if(NOT SMALLAREA_INSTALL_COMPILED)
  set_target_properties(smallarea_compiled PROPERTIES EXCLUDE_FROM_ALL ON)
endif()

# This project's own programs link the objects themselves, which keeps their order.
add_library(smallarea_application INTERFACE)
target_sources(smallarea_application INTERFACE ${smallarea_objects})
target_link_libraries(smallarea_application INTERFACE smallarea_private)
