// Centred areas, which have many rows, and non-centred PSUs, which have few.
data { int n; int p; int psus; int areas; matrix[areas, p] x; vector[n] y; real y_sd; int psu[n]; int area[psus]; }
parameters { vector[p] beta; vector[areas] mu; vector[psus] z; real<lower=0> sigma; vector<lower=0>[2] other; }
transformed parameters { vector[psus] effect = mu[area] + other[1] * z; }
model {
  beta ~ std_normal();
  z ~ std_normal();
  sigma ~ std_normal();
  other ~ std_normal();
  mu ~ normal(x * beta, sigma);
  y ~ normal(effect[psu], other[2]);
}
generated quantities { real area_variance = square(sigma * y_sd); }
