# The instruction sets that a portable build has an engine for, and their flags. src/kernels/dispatch.cpp
# asks the processor for the same extensions.
set(smallarea_instruction_sets avx2 avx512)
set(smallarea_avx2_flags -mavx2 -mfma -mbmi -mbmi2)
set(smallarea_avx512_flags ${smallarea_avx2_flags} -mavx512f -mavx512dq -mavx512bw -mavx512vl)
# Eigen's objects pass between an engine and its caller, so both align them for the widest set.
set(smallarea_engine_definitions EIGEN_MAX_ALIGN_BYTES=64)
