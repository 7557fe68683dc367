#define CATCH_CONFIG_RUNNER
#include <support/catch.hpp>

int main(int count, char** words) {
  Catch::StringMaker<double>::precision = 17;
  return Catch::Session{}.run(count, words);
}
