#include <smallarea/core/detail/label_index.hpp>
#include <smallarea/core/labels.hpp>
#include <support/catch.hpp>

using namespace smallarea;
using label_list = std::vector<std::string>;

TEST_CASE("labels are trimmed text, numbered in natural order") {
  const labels areas{
      "10", "2", "b", " 1", "B", "01", "1 ", "12345678901234567891", "12345678901234567890"};
  CHECK(areas.names() ==
        label_list{"01", "1", "2", "10", "12345678901234567890", "12345678901234567891", "B", "b"});
  CHECK(areas[3] == "1");
  CHECK(areas.counts()[1] == 2);
  for (int group = 0; group < areas.groups(); ++group)
    CHECK(areas.find(areas.names()[group]) == group);
  CHECK(!areas.find("001"));
  CHECK(labels{std::vector{7, -1, 7}}.groups() == 2);
}

TEST_CASE("only unmatched labels that are all but equal stop a run") {
  const auto match = [](const label_list& a, const label_list& b) {
    return detail::messages_of(detail::match_areas(a, b, "the census"));
  };
  CHECK_THROWS_WITH(match({"01", "Kano", "x"}, {"1", "KANO", "x"}),
                    has("'01' and '1', 'Kano' and 'KANO'"));
  CHECK_THROWS_WITH(match({"Mödling", "3"}, {"MÖDLING", "3.0"}), has("'MÖDLING', '3' and '3.0'"));
  CHECK(match({"b", "B"}, {"B", "b", "c"}).empty());
  CHECK_THAT(match({"A", "B", "C"}, {"A", "B", "D"}).at(0), has("no estimate: 'C'"));
  CHECK_THAT(match({"1", "2"}, {"North"}).at(0), has("same area codes"));
}
