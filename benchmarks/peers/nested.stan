// Centred effects, since each area has many rows, and the fused GLM likelihood.
data { int n; int p; int areas; matrix[n, p] x; vector[n] y; int area[n]; }
transformed data { matrix[n, p - 1] slopes = x[, 2:p]; }
parameters { vector[p] beta; vector[areas] level; real<lower=0> other; real<lower=1e-4, upper=1 - 1e-4> rho; }
transformed parameters { real area_variance = other * rho / (1 - rho); }
model {
  target += -log(other);
  level ~ normal(beta[1], sqrt(area_variance));
  y ~ normal_id_glm(slopes, level[area], beta[2:p], sqrt(other));
}
generated quantities { vector[areas] effect = level - beta[1]; }
