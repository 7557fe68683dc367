# The files of src/, in groups that are each compiled as one unit. Most of a unit's time goes on the
# templates that its files share, so larger groups would be quicker in all; these each take up to
# 2.4 GB with Clang, and 3.5 GB with GCC. The R package's Makevars has the same groups.
#
# The hot groups are fully optimised. The cold ones mostly parse options and build messages, and are
# optimised lightly. The linker keeps the first copy of an inline function, so the hot ones go first.
set(smallarea_hot_groups simd area unit survey formats reading)
set(smallarea_cold_groups commands steps system application)
set(smallarea_cold_flags -O1)
# GCC spends a sixth of its time collecting garbage, unless it may first hold 1.8 GB.
set(smallarea_gcc_memory_flags --param=ggc-min-heapsize=1450000 --param=ggc-min-expand=24)

set(smallarea_simd_sources kernels/simd_instances.cpp kernels/engine.cpp)
set(smallarea_area_sources kernels/area_instances.cpp)
set(smallarea_unit_sources kernels/unit_instances.cpp)
set(smallarea_survey_sources workflow/survey/*.cpp workflow/commands/direct.cpp workflow/commands/spree.cpp
    workflow/commands/select.cpp workflow/commands/stability.cpp)
set(smallarea_formats_sources files/workbook/*.cpp files/maps/*.cpp files/gdal/*.cpp files/archive.cpp
    files/dates.cpp files/file_flaws.cpp workflow/tables/period*.cpp workflow/tables/map_features.cpp geo/*.cpp)
set(smallarea_reading_sources workflow/tables/*.cpp workflow/unit/census_*.cpp files/*.cpp
    workflow/auto/auto_screening.cpp workflow/unit/gap_filler.cpp)
set(smallarea_commands_sources workflow/commands/*.cpp)
set(smallarea_steps_sources workflow/*.cpp registry.cpp)
set(smallarea_system_sources system/*.cpp)  # No other unit may see the macros of windows.h.
set(smallarea_application_sources *.cpp)

# Sets smallarea_GROUP_files for each group. A file is in the first group that has a pattern for it.
function(smallarea_group_sources folder)
  set(taken "")
  foreach(group IN LISTS smallarea_hot_groups smallarea_cold_groups)
    list(TRANSFORM smallarea_${group}_sources PREPEND ${folder}/ OUTPUT_VARIABLE patterns)
    file(GLOB_RECURSE files ${ARGN} ${patterns})
    list(REMOVE_ITEM files ${taken} "")
    list(APPEND taken ${files})
    set(smallarea_${group}_files ${files} PARENT_SCOPE)
  endforeach()
endfunction()

# Writes the report's scripts and style sheet into a folder, as string literals for page.cpp.
function(smallarea_embed_page folder destination)
  file(GLOB files ${folder}/report/*.js ${folder}/report/*.css)
  foreach(file IN LISTS files)
    cmake_path(GET file FILENAME name)
    file(READ ${file} text)
    file(CONFIGURE OUTPUT ${destination}/${name}.inc CONTENT "R\"embedded(\n@text@)embedded\"\n" @ONLY)
  endforeach()
  set(smallarea_page_files ${files} PARENT_SCOPE)
endfunction()
