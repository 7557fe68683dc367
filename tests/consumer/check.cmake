# Builds and runs an outside project against an installed copy, or one fetched from a git URL.
function(run)
  execute_process(COMMAND ${ARGN} COMMAND_ERROR_IS_FATAL ANY)
endfunction()

file(REMOVE_RECURSE ${WORK})
if(ROUTE STREQUAL "installed")
  run(${CMAKE_COMMAND} -S ${SOURCE} -B ${WORK}/library -DCMAKE_CXX_COMPILER=${COMPILER}
      -DSMALLAREA_BUILD_EXAMPLES=OFF)
  run(${CMAKE_COMMAND} --install ${WORK}/library --prefix ${WORK}/prefix)
  set(where -DCMAKE_PREFIX_PATH=${WORK}/prefix)
else()
  # A repository of the working tree, so that uncommitted changes are tested too.
  file(COPY ${SOURCE}/CMakeLists.txt ${SOURCE}/cmake ${SOURCE}/include ${SOURCE}/src
       DESTINATION ${WORK}/origin)
  set(git git -C ${WORK}/origin -c user.name=test -c user.email=test@example.invalid
      -c commit.gpgsign=false)
  run(${git} init --quiet --initial-branch=main)
  run(${git} add .)
  run(${git} commit --quiet --message snapshot)
  set(where -DSMALLAREA_URL=file://${WORK}/origin)
endif()
run(${CMAKE_COMMAND} -S ${CMAKE_CURRENT_LIST_DIR} -B ${WORK}/build -DCMAKE_CXX_COMPILER=${COMPILER}
    ${where})
run(${CMAKE_COMMAND} --build ${WORK}/build)
run(${WORK}/build/consumer)
