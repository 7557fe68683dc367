add_subdirectory(cli)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
foreach(source IN LISTS sources)
  cmake_path(GET source STEM name)
  add_executable(example_${name} ${source})
  target_link_libraries(example_${name} PRIVATE smallarea_settings)
  set_target_properties(example_${name} PROPERTIES OUTPUT_NAME ${name})
  if(SMALLAREA_BUILD_TESTS AND NOT MSVC)
    target_compile_options(example_${name} PRIVATE -O0)  # The tests run them on tiny files.
  endif()
endforeach()
