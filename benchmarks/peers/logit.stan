// The library's default priors. Standardised effects, since each area has few rows, and the fused
// GLM likelihood.
data { int n; int p; int areas; matrix[n, p] x; int y[n]; int area[n]; }
transformed data {
  matrix[n, p - 1] slopes = x[, 2:p];
  row_vector[p - 1] means = rep_row_vector(1.0 / n, n) * slopes;
  vector[p - 1] scales;
  for (j in 1:(p - 1)) scales[j] = 2 * sd(slopes[, j]);
}
parameters { vector[p] beta; vector[areas] score; real<lower=0> spread; }
model {
  vector[areas] level = beta[1] + spread * score;
  target += normal_lpdf(beta[1] + means * beta[2:p] | 0, 10);
  beta[2:p] ~ normal(0, 5 ./ scales);
  spread ~ normal(0, 2.5);
  score ~ std_normal();
  y ~ bernoulli_logit_glm(slopes, level[area], beta[2:p]);
}
generated quantities { real area_variance = square(spread); vector[areas] effect = spread * score; }
