# Everything but main() is a library, so that the tests can run commands in their own process.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
list(REMOVE_ITEM sources ${CMAKE_CURRENT_SOURCE_DIR}/main.cpp)
add_library(smallarea_commands STATIC ${sources})
target_include_directories(smallarea_commands PUBLIC ${PROJECT_SOURCE_DIR}/examples)
target_compile_definitions(smallarea_commands PRIVATE SMALLAREA_VERSION="${PROJECT_VERSION}")
target_link_libraries(smallarea_commands PUBLIC smallarea_settings)
smallarea_link_package(smallarea_commands CLI11 https://github.com/CLIUtils/CLI11.git v2.4.2 include)
smallarea_link_package(smallarea_commands nlohmann_json https://github.com/nlohmann/json.git v3.11.3
                       single_include)

# Files that instantiate the same templates are compiled together, in two groups of similar cost.
set_target_properties(smallarea_commands PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
foreach(source IN LISTS sources)
  cmake_path(GET source STEM name)
  if(name MATCHES "^(eb|eblup|hb|gb2|multilevel|unit_inputs|census_job)$")
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP unit_level)
  elseif(name MATCHES "^(direct|fh|hb_fh|select|spree|benchmark|decide|(area_|survey_|mcmc_)?inputs|session)$")
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP area_level)
  endif()
endforeach()

add_executable(smallarea_program main.cpp)
target_link_libraries(smallarea_program PRIVATE smallarea_commands)
set_target_properties(smallarea_program PROPERTIES
  OUTPUT_NAME smallarea RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
