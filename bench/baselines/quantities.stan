// The scaling model's quantity model, as in internal/model/scaling/maths/quantities.go.
data {
  int<lower=1> N;
  int<lower=1> K;
  matrix[N, K] X;
  vector[N] y;
  real<lower=0> least_deviation;
  real<lower=0> prior_deviation;
}
transformed data {
  real least_variance = square(least_deviation);
  // Stan shrinks its metric towards 0.001, so it adapts far better on coordinates of about unit spread.
  real unit = inv_sqrt(N);
}
parameters {
  vector<multiplier=unit>[K] beta;
  vector<multiplier=unit>[K] delta;
}
model {
  beta ~ normal(0, prior_deviation);
  delta ~ normal(0, prior_deviation);
  y ~ normal(X * beta, sqrt(exp(X * (2 * delta)) + least_variance));
}
