# Compiles faulty_policies.cpp, and looks for what each fault should be told.
list(TRANSFORM INCLUDES PREPEND -I)
execute_process(COMMAND ${COMPILER} -std=c++20 -fsyntax-only -DFAULTY_POLICIES ${INCLUDES}
  ${CMAKE_CURRENT_LIST_DIR}/faulty_policies.cpp ERROR_VARIABLE messages)
foreach(expected "a transformation is copyable, and has Real forward" "an executor is copyable"
        "freeze\\(\\) takes no arguments" "mcmc_kernel")
  if(NOT messages MATCHES "${expected}")
    message(FATAL_ERROR "The compiler did not say '${expected}':\n${messages}")
  endif()
endforeach()

foreach(flag -ffast-math -Ofast -ffinite-math-only)
  execute_process(COMMAND ${COMPILER} -std=c++20 -E ${flag} ${INCLUDES}
    ${CMAKE_CURRENT_LIST_DIR}/faulty_policies.cpp ERROR_VARIABLE messages OUTPUT_QUIET)
  if(NOT messages MATCHES "Add -fno-fast-math")
    message(FATAL_ERROR "The headers were accepted under ${flag}")
  endif()
endforeach()
