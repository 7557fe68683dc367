// Policies that each miss their concept. With FAULTY_POLICIES defined this must not compile, and
// the test reads the compiler's messages.
#include <smallarea/indicators/transformation.hpp>
#include <smallarea/mcmc/log_density_model.hpp>
#include <smallarea/mcmc/sample.hpp>

#if defined(FAULTY_POLICIES)
using namespace smallarea;

struct lacks_inverse {
  double forward(double y) const;
};

struct changes_itself {
  void run(index_t count, const std::function<void(index_t)>& task);
};

struct freezes_with_argument {
  template <class Model>
  step_report advance(const Model& model, typename Model::state& state, random_stream& random);
  void freeze(int steps);
};

struct reports_nothing {
  template <class Model>
  void advance(const Model& model, typename Model::state& state, random_stream& random);
};

void misuse(const log_density_model<double>& model) {
  const transformation<double> scale = lacks_inverse{};
  sample(model, {.executor = changes_itself{}}, freezes_with_argument{});
  sample(model, {}, reports_nothing{});
}
#endif
