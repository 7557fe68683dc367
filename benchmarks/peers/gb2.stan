// Centred effects, and an intercept for the mean of log welfare, which does not move with the shape.
data { int n; int p; int areas; matrix[n, p] x; vector[n] y; int area[n]; }
transformed data { matrix[n, p - 1] slopes = x[, 2:p]; }
parameters { vector[p] beta; vector[areas] level; real<lower=0> area_variance; vector<lower=0>[2] other; }
model {
  real P = other[1] / other[2];
  real Q = (other[1] + 2) / other[2];
  vector[n] t = other[2] * (y - slopes * beta[2:p] - level[area]) + (digamma(P) - digamma(Q));
  target += n * (log(other[2]) - lbeta(P, Q)) + P * sum(t) - (P + Q) * sum(log1p_exp(t));
  target += -2 * log1p(other[1]) - 2 * log1p(area_variance) - other[2];
  level ~ normal(beta[1], sqrt(area_variance));
}
generated quantities { vector[areas] effect = level - beta[1]; }
