// The three families in their published parameters: 1 generalized gamma, 2 gamma, 3 exponential.
data { int n; int p; int areas; matrix[n, p] x; vector[n] y; int area[n]; int family; }
parameters { vector[p] beta; vector[areas] z; real<lower=0> area_variance; real<lower=0> alpha; real<lower=0> gamma; }
transformed parameters { vector[areas] effect = sqrt(area_variance) * z; }
model {
  real power = family == 1 ? gamma : 1;
  real P = family == 3 ? 1 : alpha / power;
  real Q = family == 3 ? alpha : (alpha + 2) / power;
  vector[n] t = power * (log(y) - x * beta - effect[area]);
  target += n * (log(power) - lbeta(P, Q)) + P * sum(t) - (P + Q) * sum(log1p_exp(t));
  target += -2 * log1p(alpha) - 2 * log1p(area_variance) - gamma;
  z ~ std_normal();
}
