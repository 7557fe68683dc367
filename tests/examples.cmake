# Builds the examples as one program, since they instantiate the same templates. It has a link under
# each example's name, and runs the one that it is called by.
file(GLOB examples CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/examples/*.cpp)
list(FILTER examples EXCLUDE REGEX "/workflow_[a-z_]+.cpp$")
smallarea_add_objects(smallarea_example_objects ${CMAKE_CURRENT_BINARY_DIR}/examples.cpp)
target_compile_options(smallarea_example_objects PRIVATE -O0)  # The tests run them on tiny files.
smallarea_precompile(smallarea_example_objects smallarea_plain_headers)
add_executable(smallarea_examples ${smallarea_objects} $<TARGET_OBJECTS:smallarea_example_objects>)
target_link_libraries(smallarea_examples PRIVATE smallarea_private)

set(definitions "#include <string_view>\n")
set(calls "")
foreach(source IN LISTS examples)
  cmake_path(GET source STEM name)
  # "int main()" becomes a function that returns nothing, as only main() may leave out its return.
  string(APPEND definitions
    "#define main before_${name}; void run_${name}\n#include \"${source}\"\n#undef main\n")
  string(APPEND calls "  if (std::string_view{words[0]}.ends_with(\"/${name}\")) return run_${name}(), 0;\n")
  add_custom_command(TARGET smallarea_examples POST_BUILD COMMAND ${CMAKE_COMMAND} -E create_symlink
    $<TARGET_FILE:smallarea_examples> ${PROJECT_BINARY_DIR}/examples/${name})
endforeach()
file(CONFIGURE OUTPUT examples.cpp @ONLY
  CONTENT "${definitions}int main(int, char** words) {\n${calls}  return 2;\n}\n")
