// The scaling model's quantity model, as in pkg/model/scaling/quantities.go.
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
}
parameters {
  vector[K] beta;
  vector[K] delta;
}
model {
  beta ~ normal(0, prior_deviation);
  delta ~ normal(0, prior_deviation);
  y ~ normal(X * beta, sqrt(exp(X * (2 * delta)) + least_variance));
}
