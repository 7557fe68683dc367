#define CATCH_CONFIG_RUNNER
#include <support/catch.hpp>

int main(int count, char** words) {
  Catch::StringMaker<double>::precision = 17;
  constexpr int skipped = 77;
  if (Catch::Session{}.run(count, words) != 0) return 1;
  return skipped_cases > 0 ? skipped : 0;
}
