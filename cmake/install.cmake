include(CMakePackageConfigHelpers)
set(smallarea_package_folder ${CMAKE_INSTALL_DATADIR}/cmake/smallarea)

install(DIRECTORY include/smallarea TYPE INCLUDE)
if(smallarea_bundled_headers)
  set(smallarea_bundle ${CMAKE_INSTALL_INCLUDEDIR}/smallarea-dependencies)
  install(DIRECTORY ${smallarea_bundled_headers} DESTINATION ${smallarea_bundle})
  target_include_directories(smallarea INTERFACE $<INSTALL_INTERFACE:${smallarea_bundle}>)
endif()

install(TARGETS smallarea EXPORT smallarea-targets)
if(SMALLAREA_INSTALL_COMPILED)
  install(TARGETS smallarea_compiled EXPORT smallarea-targets)
  string(APPEND smallarea_found_packages "\nfind_dependency(ZLIB)\nfind_dependency(Iconv)")
endif()
install(EXPORT smallarea-targets NAMESPACE smallarea:: DESTINATION ${smallarea_package_folder})
configure_package_config_file(cmake/smallarea-config.cmake.in smallarea-config.cmake
  INSTALL_DESTINATION ${smallarea_package_folder})
write_basic_package_version_file(smallarea-config-version.cmake
  COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)
install(FILES ${PROJECT_BINARY_DIR}/smallarea-config.cmake
              ${PROJECT_BINARY_DIR}/smallarea-config-version.cmake
        DESTINATION ${smallarea_package_folder})
install(FILES LICENSE TYPE DOC)

if(TARGET smallarea_program)
  install(TARGETS smallarea_program)
endif()
