// BYM2 with pairwise differences and a soft sum to zero, for a connected map. The independent effects
// are integrated out and drawn afterwards, which suits NUTS best.
// `eigenvalues` are the positive ones of the scaled intrinsic covariance.
data {
  int n; int p; matrix[n, p] x; vector[n] y; vector[n] psi;
  int pairs; int from[pairs]; int to[pairs];
  real scaling; vector[n - 1] eigenvalues; real sd_rate; real phi_rate;
}
parameters { vector[p] beta; real<lower=0> sigma; real<lower=0, upper=1> phi; vector[n] shared; }
transformed parameters {
  vector[n] centre = x * beta + sigma * sqrt(phi / scaling) * shared;
  real own = square(sigma) * (1 - phi);
}
model {
  vector[n - 1] excess = phi * (eigenvalues - 1);
  real gap = sqrt(sum(excess) - sum(log1p(excess)));
  target += log(sum(square(excess) ./ (1 + excess)) / (phi * gap)) - phi_rate * gap;
  sigma ~ exponential(sd_rate);
  target += -dot_self(shared[from] - shared[to]) / 2;
  sum(shared) ~ normal(0, 0.001 * n);
  y ~ normal(centre, sqrt(psi + own));
}
generated quantities {
  real area_variance = square(sigma);
  real other = phi;
  vector[n] effect;
  {
    vector[n] gamma = own ./ (psi + own);
    effect = to_vector(normal_rng(gamma .* y + (1 - gamma) .* centre, sqrt(gamma .* psi)));
  }
}
