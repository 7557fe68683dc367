# The instruction sets that a portable build has an engine for, and their flags. cli/engine/choice.cpp
# asks the processor for the same extensions.
set(smallarea_instruction_sets avx2 avx512)
set(smallarea_avx2_flags -mavx2 -mfma -mbmi -mbmi2)
set(smallarea_avx512_flags ${smallarea_avx2_flags} -mavx512f -mavx512dq -mavx512bw -mavx512vl)
