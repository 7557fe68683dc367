# The release's compilers, from conda-forge. They see only the libraries in build/release/PLATFORM, where
# PLATFORM is linux or windows, as the environment variable SMALLAREA_PLATFORM says.
cmake_path(SET release NORMALIZE ${CMAKE_CURRENT_LIST_DIR}/../../build/release)
if("$ENV{SMALLAREA_PLATFORM}" STREQUAL "windows")
  set(target x86_64-w64-mingw32)
  set(CMAKE_SYSTEM_NAME Windows)
  set(CMAKE_SYSTEM_PROCESSOR AMD64)
  set(CMAKE_RC_COMPILER ${release}/compilers/bin/${target}-windres)
  set(CMAKE_CXX_FLAGS_INIT "-DUTF8PROC_STATIC -DXML_STATIC -DZIP_STATIC")
  set(linking "-s")
else()
  set(target x86_64-conda-linux-gnu)
  # An old Linux has an old C++ library, so each file holds its own, and hides it from other packages.
  set(linking "-s -static-libstdc++ -Wl,--exclude-libs,ALL")
endif()
set(CMAKE_C_COMPILER ${release}/compilers/bin/${target}-gcc)
set(CMAKE_CXX_COMPILER ${release}/compilers/bin/${target}-g++)
set(CMAKE_EXE_LINKER_FLAGS_INIT ${linking})
set(CMAKE_MODULE_LINKER_FLAGS_INIT ${linking})

set(CMAKE_FIND_ROOT_PATH ${release}/$ENV{SMALLAREA_PLATFORM}/libraries)
set(CMAKE_PREFIX_PATH ${CMAKE_FIND_ROOT_PATH})
set(CMAKE_FIND_ROOT_PATH_MODE_INCLUDE ONLY)
set(CMAKE_FIND_ROOT_PATH_MODE_LIBRARY ONLY)
set(CMAKE_FIND_ROOT_PATH_MODE_PROGRAM NEVER)
set(CMAKE_FIND_ROOT_PATH_MODE_PACKAGE ONLY)

# This machine's copies of the header-only libraries stand for the downloads, since /usr/include has
# this machine's C library too.
set(CMAKE_DISABLE_FIND_PACKAGE_Boost ON)
set(FETCHCONTENT_SOURCE_DIR_EIGEN /usr/include/eigen3 CACHE PATH "")
foreach(name IN ITEMS BOOST_MATH CLI11 NLOHMANN_JSON)
  set(FETCHCONTENT_SOURCE_DIR_${name} ${release}/headers CACHE PATH "")
endforeach()
