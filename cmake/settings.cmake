# How this project's own programs are compiled. None of it reaches a consumer.
set(CMAKE_CXX_EXTENSIONS OFF)
find_program(SMALLAREA_CCACHE ccache)
if(SMALLAREA_CCACHE AND PROJECT_IS_TOP_LEVEL AND NOT DEFINED CMAKE_CXX_COMPILER_LAUNCHER)
  set(CMAKE_CXX_COMPILER_LAUNCHER ${SMALLAREA_CCACHE})
endif()

add_library(smallarea_settings INTERFACE)
target_link_libraries(smallarea_settings INTERFACE smallarea::smallarea)

# Warnings cost compile time, so only the builds that act on them look for any.
if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  target_compile_options(smallarea_settings INTERFACE
    "$<IF:$<BOOL:${SMALLAREA_WERROR}>,-Wall;-Wextra;-Wpedantic;-Wshadow;-Werror,-w>")
endif()

# Clang 19 reports a deprecated call within libstdc++ 12's own stable_sort.
if(CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
  target_compile_options(smallarea_settings INTERFACE -Wno-deprecated-declarations)
endif()

include(${CMAKE_CURRENT_LIST_DIR}/sources.cmake)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  target_compile_options(smallarea_settings INTERFACE ${smallarea_gcc_memory_flags})
endif()

# A unit has more sections than Windows's usual format of objects holds. And GCC does not align the
# stack for wide vectors there, so the assembler must not count on that.
if(MINGW AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  target_compile_options(smallarea_settings INTERFACE -Wa,-mbig-obj,-muse-unaligned-vector-move)
endif()

# GCC 12 reports the deliberately undefined registers in its own AVX-512 header.
set(smallarea_avx_warnings "")
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
  set(smallarea_avx_warnings -Wno-uninitialized -Wno-maybe-uninitialized)
endif()

if(SMALLAREA_NATIVE)
  include(CheckCXXCompilerFlag)
  check_cxx_compiler_flag(-march=native smallarea_has_native)
  if(smallarea_has_native)
    target_compile_options(smallarea_settings INTERFACE -march=native ${smallarea_avx_warnings})
  endif()
endif()
