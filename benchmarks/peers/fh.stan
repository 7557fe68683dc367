// The area effects are integrated out and drawn afterwards, which suits NUTS best.
data { int n; int p; matrix[n, p] x; vector[n] y; vector[n] psi; }
parameters { vector[p] beta; real<lower=0> area_variance; }
model { y ~ normal(x * beta, sqrt(psi + area_variance)); }
generated quantities {
  vector[n] effect;
  {
    vector[n] gamma = area_variance ./ (psi + area_variance);
    effect = to_vector(normal_rng(gamma .* y + (1 - gamma) .* (x * beta), sqrt(gamma .* psi)));
  }
}
