# Each dependency is looked for on the system first, and otherwise downloaded at a pinned release.
include(FetchContent)

# Downloads a header-only project without running its CMake, and sets <name>_SOURCE_DIR.
macro(smallarea_download name repository tag)
  FetchContent_Declare(${name} GIT_REPOSITORY ${repository} GIT_TAG ${tag} GIT_SHALLOW TRUE
                       SOURCE_SUBDIR headers-only)
  FetchContent_MakeAvailable(${name})
endmacro()

# Sets smallarea_found_packages to what an installed copy must find again, and
# smallarea_bundled_headers to the downloaded folders that are installed with it instead.
macro(smallarea_link_library_dependencies target)
  set(smallarea_found_packages "find_dependency(Threads)")
  set(smallarea_bundled_headers "")
  find_package(Threads REQUIRED)
  target_link_libraries(${target} INTERFACE Threads::Threads)

  if(NOT TARGET Eigen3::Eigen)
    find_package(Eigen3 QUIET NO_MODULE)  # Eigen 5 would refuse a request for 3.4.
    if(Eigen3_FOUND AND Eigen3_VERSION VERSION_LESS 3.4)
      set(smallarea_old_eigen ON)
    endif()
  endif()
  if(TARGET Eigen3::Eigen AND NOT smallarea_old_eigen)
    target_link_libraries(${target} INTERFACE Eigen3::Eigen)
    string(APPEND smallarea_found_packages "\nfind_dependency(Eigen3 NO_MODULE)")
  else()
    smallarea_download(eigen https://gitlab.com/libeigen/eigen.git 3.4.0)
    target_include_directories(${target} SYSTEM INTERFACE $<BUILD_INTERFACE:${eigen_SOURCE_DIR}>)
    list(APPEND smallarea_bundled_headers ${eigen_SOURCE_DIR}/Eigen)
  endif()

  find_package(Boost 1.74 QUIET)
  if(Boost_FOUND)
    target_link_libraries(${target} INTERFACE Boost::headers)
    string(APPEND smallarea_found_packages "\nfind_dependency(Boost 1.74)")
  else()
    smallarea_download(boost_math https://github.com/boostorg/math.git boost-1.83.0)
    target_include_directories(${target} SYSTEM INTERFACE
      $<BUILD_INTERFACE:${boost_math_SOURCE_DIR}/include>)
    target_compile_definitions(${target} INTERFACE BOOST_MATH_STANDALONE)
    list(APPEND smallarea_bundled_headers ${boost_math_SOURCE_DIR}/include/boost)
  endif()
endmacro()

# Links a header-only package that only this project's programs use.
function(smallarea_link_package target package repository tag include_folder)
  get_target_property(scope ${target} TYPE)
  if(scope STREQUAL "INTERFACE_LIBRARY")
    set(scope INTERFACE)
  else()
    set(scope PUBLIC)
  endif()
  find_package(${package} QUIET)
  if(${package}_FOUND)
    target_link_libraries(${target} ${scope} ${package}::${package})
  else()
    string(TOLOWER ${package} name)
    smallarea_download(${name} ${repository} ${tag})
    target_include_directories(${target} SYSTEM ${scope} ${${name}_SOURCE_DIR}/${include_folder})
  endif()
endfunction()
