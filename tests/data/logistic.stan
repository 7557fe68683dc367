// The logistic mixed model with the library's default priors. `two_fold` is 0 or 1.
data {
  int n; int areas; int clusters; int two_fold;
  matrix[n, 2] x; vector[2] scales; int y[n]; int area[n]; int cluster[n];
}
transformed data { row_vector[2] means = rep_row_vector(1.0 / n, n) * x; }
parameters {
  real centre; vector[2] slopes; vector<lower=0>[2] spread; vector[areas] u; vector[clusters] v;
}
model {
  centre ~ normal(0, 10);
  slopes ~ normal(0, 5 ./ scales);
  spread ~ normal(0, 2.5);
  u ~ std_normal();
  v ~ std_normal();
  y ~ bernoulli_logit(centre - means * slopes + x * slopes + spread[1] * u[area] + two_fold * spread[2] * v[cluster]);
}
generated quantities {
  real intercept = centre - means * slopes;
  vector[areas] effect = spread[1] * u;
  real cluster_effect = spread[2] * v[1];
}
