package maths

import "math"

// The optimality conditions of problem (5) make a bid above its floor
//
//	amount = α·value + θ·(ratio − 1)/deviation² + m/deviation² + error,
//
// where θ = 1/γ is the risk tolerance and m, which the score sets, is (1 − multiplier)·θ.
// At the floor, the right side is at most the floor. Each bid has its own m,
// and its own α and θ around their projection on features. All three are
// integrated out, so a bid enters every estimator through the few numbers below.

// evidence is a bid's weighted sum of squared errors, with m at its best:
//
//	Constant(τ) − 2·Linear(τ)·η + η·Quadratic·η,  for η = (α, θ) and the error scale τ.
//
// Bids at the floor bring in the powers of τ.
type evidence struct {
	Constant  [3]float64
	Linear    [2]pair
	Quadratic square
	// Freedom is the number of bids above their floors, less one.
	Freedom float64
	// m is Level[0] + τ·Level[1] − Level[2]·α − Level[3]·θ.
	Level [4]float64
}

// regressors are an item's coefficients on α, θ and m.
type regressors struct{ value, skew, safety float64 }

// unitBids are one bid's amounts, and how each enters: with Weight 0 not at all,
// and at the floor as an observation τ·Shift away from it. Shifts is nil if all are 0.
type unitBids struct {
	Amounts, Weights, Shifts []float64
	Freedom                  float64
}

func (u *unitBids) shift(item int) float64 {
	if u.Shifts == nil {
		return 0
	}
	return u.Shifts[item]
}

// evidence reads every unit bid under every draw of stage 1, so it adds numbers one by one: pairs would be copied.
func (u *unitBids) evidence(items []regressors) evidence {
	var mass, byAmount, byShift, byValue, bySkew float64
	for t, x := range items {
		w := u.Weights[t] * x.safety
		mass += w * x.safety
		byAmount, byShift, byValue, bySkew = byAmount+w*u.Amounts[t], byShift+w*u.shift(t), byValue+w*x.value,
			bySkew+w*x.skew
	}
	if u.Freedom < 0 || mass == 0 {
		return evidence{}
	}
	e := evidence{Freedom: u.Freedom, Level: [4]float64{byAmount / mass, byShift / mass, byValue / mass, bySkew / mass}}
	for t, x := range items {
		amount, shift := u.Amounts[t]-e.Level[0]*x.safety, u.shift(t)-e.Level[1]*x.safety
		w, value, skew := u.Weights[t], x.value-e.Level[2]*x.safety, x.skew-e.Level[3]*x.safety
		e.Constant[0] += w * amount * amount
		e.Constant[1] += w * amount * shift
		e.Constant[2] += w * shift * shift
		e.Linear[0][0] += w * amount * value
		e.Linear[0][1] += w * amount * skew
		e.Linear[1][0] += w * shift * value
		e.Linear[1][1] += w * shift * skew
		e.Quadratic[0] += w * value * value
		e.Quadratic[1] += w * value * skew
		e.Quadratic[2] += w * skew * skew
	}
	return e
}

func (e *evidence) level(eta pair, noise float64) float64 {
	return e.Level[0] + noise*e.Level[1] - e.Level[2]*eta[0] - e.Level[3]*eta[1]
}

func (e *evidence) squares(eta pair, noise float64) float64 {
	return e.Constant[0] + noise*(2*e.Constant[1]+noise*e.Constant[2]) +
		eta.dot(e.Quadratic.times(eta).plus(-2, e.Linear[0].plus(noise, e.Linear[1])))
}

// dispersion is the error scale τ, and the covariance of a bid's α and θ around their projection.
type dispersion struct {
	Noise      float64
	Covariance square
}

// signal is what a bid says of the projection p: its log likelihood has the slope Pull − Precision·p.
type signal struct {
	Precision square
	Pull      pair
	// Spread is the covariance of the bid's own α and θ, given its unit bids.
	Spread square
}

func (s *signal) slope(projection pair) pair { return s.Pull.plus(-1, s.Precision.times(projection)) }

// own returns the mean of the bid's α and θ, given its unit bids.
func (s *signal) own(projection pair, covariance square) pair {
	return projection.plus(1, covariance.times(s.slope(projection)))
}

// signal also returns the determinant by which integrating over α and θ divides the squared likelihood.
func (e *evidence) signal(d dispersion) (s signal, determinant float64) {
	precision := 1 / (d.Noise * d.Noise)
	information, linear := square{}.plus(precision, e.Quadratic),
		pair{}.plus(precision, e.Linear[0].plus(d.Noise, e.Linear[1]))
	s.Precision, determinant = information.damped(d.Covariance)
	s.Spread, _ = d.Covariance.damped(information)
	s.Pull = linear.plus(-1, s.Precision.times(d.Covariance.times(linear)))
	return s, determinant
}

// logLikelihood leaves out constants. It returns the derivatives in the
// projection, in the covariance and in the logarithm of the noise.
func (e *evidence) logLikelihood(projection pair, d dispersion, logNoise float64) (value float64, slope pair, byCovariance square, byNoise float64) {
	s, determinant := e.signal(d)
	slope = s.slope(projection)
	step := d.Covariance.times(slope)
	own, precision := projection.plus(1, step), 1/(d.Noise*d.Noise)
	misfit := e.squares(own, d.Noise) * precision
	value = -e.Freedom*logNoise - (misfit+step.dot(slope)+math.Log(determinant))/2
	byNoise = misfit + e.Quadratic.trace(s.Spread)*precision - e.Freedom - (e.Constant[1]+d.Noise*e.Constant[2]-e.Linear[1].dot(own))/d.Noise
	return value, slope, square{}.plus(0.5, slope.outer().plus(-1, s.Precision)), byNoise
}
