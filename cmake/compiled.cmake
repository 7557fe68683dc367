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

# Commands that instantiate the same templates are compiled together. Small groups are quick to compile
# again after an edit, and large ones take less time in all.
set(smallarea_groups "request,benchmark,decide,map" "direct,spree,espree" "fh,hb_fh,select"
                     "eb,ell,eblup" "hb,multilevel" gb2 validate)
if(SMALLAREA_LARGE_UNITS)
  set(smallarea_groups "eb,ell,eblup,hb,multilevel,gb2,validate"
                       "request,benchmark,decide,map,direct,spree,espree,fh,hb_fh,select")
endif()
foreach(group IN LISTS smallarea_groups)
  string(REPLACE "," ";" names ${group})
  list(GET names 0 first)
  set(text "#define SMALLAREA_DEFINES_RUNS\n")
  if(NOT first STREQUAL "request")
    string(PREPEND text "#include <smallarea/workflow/request.hpp>\n")
  endif()
  if(first STREQUAL "validate")
    string(PREPEND text "#include <smallarea/workflow/detail/study_methods.hpp>\n")
  endif()
  foreach(name IN LISTS names)
    string(APPEND text "#include <smallarea/workflow/${name}.hpp>\n")
  endforeach()
  file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/compiled/${first}.cpp CONTENT "${text}" @ONLY)
  target_sources(smallarea_compiled PRIVATE ${PROJECT_BINARY_DIR}/compiled/${first}.cpp)
endforeach()
