# Writes the source files that hold the workflows' code into a folder, and lists them in `result`.
#
# Commands that instantiate the same templates are compiled together. Small groups are quick to compile
# again after an edit, and `large` ones take less time in all, and up to 4 GB of memory each.
function(smallarea_write_units folder large result)
  set(groups "request,benchmark,decide,map,compare" "direct,spree,espree,stability" "fh,hb_fh,select"
             "eb,ell,eblup" "hb,multilevel" "logit,hb_logit" gb2 auto validate)
  if(large)
    set(groups "eb,ell,eblup,hb,multilevel,logit,hb_logit,gb2,auto,validate"
               "request,benchmark,decide,map,compare,direct,spree,espree,stability,fh,hb_fh,select")
  endif()
  set(files "")
  foreach(group IN LISTS groups)
    string(REPLACE "," ";" names ${group})
    list(GET names 0 first)
    set(text "#define SMALLAREA_DEFINES_RUNS\n")
    if(NOT first STREQUAL "request")
      string(PREPEND text "#include <smallarea/workflow/request.hpp>\n")
    endif()
    # auto and validate call other commands, which are only declared here unless they are in their group.
    if("auto" IN_LIST names OR "validate" IN_LIST names)
      foreach(name auto direct eb ell fh gb2 hb hb_logit logit map multilevel)
        if(NOT name IN_LIST names)
          string(PREPEND text "#include <smallarea/workflow/${name}.hpp>\n")
        endif()
      endforeach()
    endif()
    foreach(name IN LISTS names)
      string(APPEND text "#include <smallarea/workflow/${name}.hpp>\n")
    endforeach()
    file(CONFIGURE OUTPUT ${folder}/${first}.cpp CONTENT "${text}" @ONLY)
    list(APPEND files ${folder}/${first}.cpp)
  endforeach()
  set(${result} ${files} PARENT_SCOPE)
endfunction()
