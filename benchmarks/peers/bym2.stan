// BYM2 in the usual non-centred form, with pairwise differences and a soft sum to zero. The map is
// connected. `eigenvalues` are the positive ones of the scaled intrinsic covariance.
data {
  int n; int p; matrix[n, p] x; vector[n] y; vector[n] psi;
  int pairs; int from[pairs]; int to[pairs];
  real scaling; vector[n - 1] eigenvalues; real sd_rate; real phi_rate;
}
parameters { vector[p] beta; real<lower=0> sigma; real<lower=0, upper=1> phi; vector[n] own; vector[n] shared; }
transformed parameters {
  vector[n] effect = x * beta + sigma * (sqrt(1 - phi) * own + sqrt(phi / scaling) * shared);
}
model {
  vector[n - 1] excess = phi * (eigenvalues - 1);
  real distance = sqrt(sum(excess) - sum(log1p(excess)));
  target += log(sum(square(excess) ./ (1 + excess)) / (phi * distance)) - phi_rate * distance;
  sigma ~ exponential(sd_rate);
  own ~ std_normal();
  target += -dot_self(shared[from] - shared[to]) / 2;
  sum(shared) ~ normal(0, 0.001 * n);
  y ~ normal(effect, sqrt(psi));
}
generated quantities { real area_variance = square(sigma); real other = phi; }
