#include <smallarea/io.hpp>
#include <support/program.hpp>

using namespace smallarea;

namespace {

const char* const formula_data = "y,a,b,c,s,my var\n1,2,10,4,u,1\n2,3,2,9,v,2\n3,5,2.0,1,w,3\n";

std::string coefficient_names(const std::string& text) {
  return detail::join(model_columns{text, parse_table(formula_data)}.names(), 99);
}

}  // namespace

TEST_CASE("coefficients are named and ordered as R's model.matrix has them") {
  const auto [text, names] = GENERATE(Catch::Generators::table<const char*, const char*>({
      {"y ~ 1", "(Intercept)"},
      {"y ~ a:c + s + factor(b) + log(c)", "(Intercept), sv, sw, factor(b)10, log(c), a:c"},
      {"y ~ a * s", "(Intercept), a, sv, sw, a:sv, a:sw"},
      {"y ~ a:s", "(Intercept), a:su, a:sv, a:sw"},
      {"y ~ s + s:a", "(Intercept), sv, sw, su:a, sv:a, sw:a"},
      {"y ~ a + s + factor(b) - 1", "a, su, sv, sw, factor(b)10"},
      {"y ~ 0 + s * factor(b)", "su, sv, sw, factor(b)10, sv:factor(b)10, sw:factor(b)10"},
      {"y ~ (a + b + c)^2 - a:b", "(Intercept), a, b, c, a:c, b:c"},
      {"y ~ I(a^2) + I(a*c/2) + I(a>2) + `my var` + `a` + a",
       "(Intercept), I(a^2), I(a * c/2), I(a > 2)TRUE, `my var`, a"},
  }));
  CHECK(coefficient_names(text) == names);
}

TEST_CASE("the design's values") {
  const csv_table data = parse_table(formula_data);
  const model_columns columns{"log(y + 1) ~ factor(b) + I(-a^2 + 2^-1 * (c - 1)) + sqrt(c):s - 1",
                              data};
  Eigen::MatrixXd expected(3, 6);
  expected << 0, 1, -2.5, 2, 0, 0, 1, 0, -5, 0, 3, 0, 1, 0, -25, 0, 0, 1;
  CHECK(columns.covariates(data) == expected);
  CHECK(columns.response(data)[2] == std::log(4));
  // Another file: other column order, fewer categories, and another spelling of a number.
  CHECK(columns.covariates(parse_table("s,c,b,a\nw,1,02,5\n")) == expected.row(2));
}

TEST_CASE("area means need a column for each coefficient") {
  const model_columns columns{"y ~ `my var` + s", parse_table(formula_data)};
  CHECK(columns.means(parse_table("sw,sv,my var\n0.2,0.3,7\n")) ==
        Eigen::RowVector4d{1, 7, 0.3, 0.2});
  CHECK_THROWS_WITH(columns.means(parse_table("s,my var\nu,7\n")),
                    has("no column 'sv'") && has("share"));
}

TEST_CASE("a faulty formula or covariate is explained") {
  const auto [text, message] = GENERATE(Catch::Generators::table<const char*, const char*>({
      {"y a", "expected '~'"},
      {"y ~ a +", "at its end: expected a column's name"},
      {"y ~ a / c", "at character 7"},
      {"y ~ a^2", "I(a^2)"},
      {"y ~ ns(a, 2)", "'ns' is not supported"},
      {"y ~ a + (1 | s)", "random effect"},
      {"y ~ .", "list the covariates"},
      {"y ~ y", "also a covariate"},
      {"y ~ `a", "closing backquote"},
      {"y ~ d", "no column 'd'"},
      {"y ~ log(s)", "line 2, column 's': found 'u'"},
      {"y ~ log(c - 1)", "line 4: log(c - 1) is not a finite number where column 'c' is 1"},
      {"y ~ I(sqrt(-a) > 0)", "not a finite number"},
  }));
  const csv_table data = parse_table(formula_data);
  CHECK_THROWS_WITH(model_columns(text, data).covariates(data), has(message));
  CHECK_THROWS_WITH(model_columns("~ a", parse_table("a\n1\n2\nx3\n")),
                    has("line 4") && has("factor(a)"));
  CHECK_THROWS_WITH(model_columns("~ a", parse_table("a\nx\nx\n")), has("constant"));
  CHECK_THROWS_WITH(formula{"y ~ " + std::string(500, '(')}, has("nests"));
  std::string repeated = "y ~ a";
  for (int i = 0; i < 100; ++i) repeated += " + (a + b + c + d + e + f + g + h + i + j)^20";
  CHECK_THROWS_WITH(formula{repeated}, has("too large to expand"));
}
