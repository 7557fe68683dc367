# smallarea::compiled holds the workflows' code, so that whatever links it compiles only their
# requests. It is built only if something does.
add_library(smallarea_compiled STATIC)
add_library(smallarea::compiled ALIAS smallarea_compiled)
target_link_libraries(smallarea_compiled PUBLIC smallarea::smallarea)
target_compile_definitions(smallarea_compiled PUBLIC SMALLAREA_COMPILED)
set_target_properties(smallarea_compiled PROPERTIES EXPORT_NAME compiled POSITION_INDEPENDENT_CODE ON)
if(NOT SMALLAREA_INSTALL_COMPILED)
  set_target_properties(smallarea_compiled PROPERTIES EXCLUDE_FROM_ALL ON)
endif()
if(TARGET smallarea_settings)
  target_link_libraries(smallarea_compiled PRIVATE $<BUILD_INTERFACE:smallarea_settings>)
endif()

# Small units suit many cores, little memory, and a developer who compiles again after each edit.
cmake_host_system_information(RESULT smallarea_megabytes QUERY TOTAL_PHYSICAL_MEMORY)
cmake_host_system_information(RESULT smallarea_cores QUERY NUMBER_OF_LOGICAL_CORES)
set(smallarea_large OFF)
if("$ENV{CI}" OR (smallarea_cores LESS 4 AND smallarea_megabytes GREATER 7000 AND NOT SMALLAREA_BUILD_TESTS))
  set(smallarea_large ON)
endif()
option(SMALLAREA_LARGE_UNITS "Compile the program in three units, for a first build on few cores"
       ${smallarea_large})

include(${CMAKE_CURRENT_LIST_DIR}/units.cmake)
smallarea_write_units(${PROJECT_BINARY_DIR}/compiled "${SMALLAREA_LARGE_UNITS}" smallarea_units)
target_sources(smallarea_compiled PRIVATE ${smallarea_units})

# Ninja compiles no more of them at once than the memory allows.
math(EXPR smallarea_jobs "(${smallarea_megabytes} + 2000) / 4000")
if(smallarea_jobs LESS 1)
  set(smallarea_jobs 1)
endif()
set_property(GLOBAL APPEND PROPERTY JOB_POOLS smallarea_units=${smallarea_jobs})
set_target_properties(smallarea_compiled PROPERTIES JOB_POOL_COMPILE smallarea_units)
