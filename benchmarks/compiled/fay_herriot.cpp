// A consumer of the Fay-Herriot header alone, whose compilation is timed.
#include <smallarea/area_level/calibrated_eblup.hpp>

double first_standard_error(const Eigen::VectorXd& direct, const Eigen::VectorXd& variance,
                            const Eigen::MatrixXd& x) {
  return eblup(fit(smallarea::fay_herriot{direct, variance, x})).rows[0].se.value_or(0);
}
