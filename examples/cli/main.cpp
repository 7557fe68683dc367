#include <unistd.h>

#include <cli/output_files.hpp>
#include <cli/program.hpp>
#include <iostream>

int main(int count, char** words) {
  smallarea::cli::output_files::guard_against_signals();
  return smallarea::cli::run({words + 1, words + count},
                             {std::cout, std::cerr, isatty(STDERR_FILENO) != 0});
}
