#include <unistd.h>

#include <cli/program.hpp>
#include <iostream>

int main(int count, char** words) {
  return smallarea::cli::run({words + 1, words + count},
                             {std::cout, std::cerr, isatty(STDERR_FILENO) != 0});
}
