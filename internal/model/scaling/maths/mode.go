package maths

import (
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

const (
	// OutlierDeviations is how far from its prediction a unit bid is set aside.
	OutlierDeviations = 6
	// leastNoise keeps the weights finite on data that fit exactly.
	leastNoise = 1e-4
	modeRounds = 30
	safeMargin = 2.5
)

var errUnidentified = errors.New("the unit bids do not identify efficiency")

// mode finds the most likely stage 2. It sets the weights that both methods
// use, the outliers, and the point at which the chance of a bid at the floor is expanded.
//
// An error has the variance τ²(value² + (beliefNoise·safety)²): one part from
// the item's cost, and one from the belief about its quantity.
type mode struct {
	*SecondStage
	tabs  *Tabs
	items []regressors

	beliefNoise float64
	// correction takes the bias out of the coefficients, unless it is nil.
	coefficients, correction []float64
	moments                  moments
	evidence                 []evidence
	signals                  []signal
	// fitted has each bid's α, θ and m.
	fitted       []regressors
	outliers     []unitBid
	floors, used int
	// mirrorBounds has GMM leave out the errors that a bound would have cut off, had they the other sign.
	// Those that are left then still have mean zero (Powell 1986).
	// margin is then how many deviations a prediction must keep from the bounds, since errors may be skewed.
	mirrorBounds bool
	margin       float64
	// scores and implied are nil unless the scores anchor α.
	scores  *scoreModel
	implied *implied
}

// unitBid is a place in Units, and among that bid's items.
type unitBid struct{ bid, item int }

func (x regressors) dot(y regressors) float64 {
	return x.value*y.value + x.skew*y.skew + x.safety*y.safety
}

func findMode(ctx context.Context, t *Tabs, s *SecondStage) (*mode, error) {
	m := &mode{SecondStage: s, tabs: t, items: s.regressors(s.Beliefs.Point)}
	if len(s.Bids) == 0 {
		return m, errUnidentified
	}
	typical := sample.Median(mapped(m.items, func(x regressors) float64 { return x.value / x.safety }))
	s.dispersion, m.beliefNoise = dispersion{1, square{0.04, 0, 100 * numeric.Indicator(s.Unit > 0)}}, typical
	for i, b := range s.Bids {
		m.fitted = append(m.fitted, regressors{value: total(s.Units[i].Amounts) / t.Projects[b.Project].Value()})
	}
	for round := range modeRounds {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		before, outliers := s.Noise, len(m.outliers)
		if round > 0 {
			m.fitBeliefNoise(typical)
		}
		m.weigh(round > 1, false)
		if err := m.maximise(); err != nil {
			return m, err
		}
		if round > 5 && math.Abs(s.Noise/before-1) < 2e-4 &&
			100*math.Abs(float64(len(m.outliers)-outliers)) <= float64(outliers) {
			break
		}
	}
	if _, standardError := s.mean(0, m.coefficients, m.moments); !(standardError < 0.5 && s.Covariance[0] < 1) {
		return m, errUnidentified
	}
	if s.Unit > 0 {
		tolerance, standardError := s.mean(1, m.coefficients, m.moments)
		s.Averse = tolerance > 4*standardError
	}
	return m, nil
}

// weigh sets every unit bid's weight. The chance Φ(z) of a bid at a bound is
// replaced by the normal curve with its slope and curvature at the fit. With
// interior set, only bids that are expected well within their bounds count.
// Lump sums never do: any split of a markup among them is as good as another.
func (m *mode) weigh(trim, interior bool) {
	m.outliers, m.floors, m.used = nil, 0, 0
	for i := range m.Units {
		u, items := &m.Units[i], m.tabs.Projects[m.Bids[i].Project].Items
		u.Freedom, u.Shifts = -1, nil
		for t, x := range m.itemsOf(i, m.items) {
			variance := x.value*x.value + m.beliefNoise*m.beliefNoise*x.safety*x.safety
			scale, predicted := math.Sqrt(variance), x.dot(m.fitted[i])
			// side is −1 at a cap, which is a floor seen from above.
			side, atBound := 1.0, items[t].atFloor(u.Amounts[t])
			if !atBound && items[t].atCap(u.Amounts[t]) {
				side, atBound = -1, true
			}
			z := side * (u.Amounts[t] - predicted) / (m.Noise * scale)
			clearance := min(predicted-items[t].Floor, cmp.Or(items[t].Cap, math.Inf(1))-predicted)
			u.Weights[t] = 0
			switch {
			case items[t].Fixed, items[t].LumpSum:
			case trim && (z < -OutlierDeviations || z > OutlierDeviations && !atBound):
				m.outliers = append(m.outliers, unitBid{i, t})
			case atBound:
				m.floors++
				if z = max(z, -30); z < 8 && !interior {
					mills := dist.NormalDensity(z) / dist.NormalMass(math.Inf(-1), z)
					if u.Shifts == nil {
						u.Shifts = make([]float64, len(items))
					}
					u.Weights[t], u.Shifts[t] = mills*(z+mills)/variance, -side*scale*(z+1/(z+mills))
				}
			case interior && m.mirrorBounds && max(math.Abs(u.Amounts[t]-predicted),
				m.margin*m.Noise*scale) > clearance:
			case !interior || clearance > min(3*m.Noise*scale, m.fitted[i].value*x.value/2):
				u.Weights[t] = 1 / variance
				u.Freedom++
				m.used++
			}
		}
	}
	m.evidence = m.SecondStage.evidence(m.items, -1)
}

// maximise takes steps of the EM algorithm, with the weights as they are.
func (m *mode) maximise() (err error) {
	for step := range 24 {
		m.signals = signalsOf(m.evidence, m.dispersion)
		if step%8 == 0 {
			if m.coefficients, m.moments, err = m.solve(m.signals, nil); err != nil {
				return errUnidentified
			}
		}
		var covariance square
		var squares, cross, freedom float64
		for i := range m.evidence {
			e, s, projection := &m.evidence[i], &m.signals[i], m.at(&m.Bids[i], m.coefficients)
			own := s.own(projection, m.Covariance)
			m.fitted[i] = regressors{own[0], own[1], e.level(own, m.Noise)}
			covariance = covariance.plus(1/float64(len(m.Bids)), own.plus(-1, projection).outer().plus(1, s.Spread))
			squares += e.squares(own, 0) + e.Quadratic.trace(s.Spread)
			cross, freedom = cross+e.Constant[1]-e.Linear[1].dot(own), freedom+e.Freedom
		}
		if m.Anchor != nil { // τ stays, since the anchor's weight is in its units
			m.Covariance = covariance
			continue
		}
		noise := (math.Sqrt(cross*cross+4*freedom*max(squares, 0)) + cross) / (2 * freedom)
		if freedom < float64(2*len(m.coefficients)) || math.IsNaN(noise) {
			return errUnidentified
		}
		m.dispersion = dispersion{max(noise, leastNoise), covariance}
	}
	if m.Anchor != nil {
		m.signals = signalsOf(m.evidence, m.dispersion)
		m.coefficients, m.moments, err = m.solve(m.signals, nil)
	}
	return err
}

// fitBeliefNoise makes the errors of a sample of bids most likely, and rescales τ to match.
func (m *mode) fitBeliefNoise(typical float64) {
	var gaps []regressors // the squares of the value, the error and the safety
	for i := 0; i < len(m.Units); i += 1 + m.used/20_000 {
		u, items := &m.Units[i], m.tabs.Projects[m.Bids[i].Project].Items
		mass := 0.0
		for t, x := range m.itemsOf(i, m.items) {
			mass += u.Weights[t] * x.safety * x.safety
		}
		for t, x := range m.itemsOf(i, m.items) {
			// An item that sets m has next to no error left, so its error is scaled back up.
			if rest := 1 - u.Weights[t]*x.safety*x.safety/mass; u.Weights[t] > 0 && rest > 0.05 &&
				!items[t].atFloor(u.Amounts[t]) && !items[t].atCap(u.Amounts[t]) {
				gap := u.Amounts[t] - x.dot(m.fitted[i])
				gaps = append(gaps, regressors{x.value * x.value, gap * gap / rest, x.safety * x.safety})
			}
		}
	}
	if len(gaps) == 0 {
		return
	}
	spread := func(beliefNoise float64) (meanSquare, logVariance float64) {
		for _, e := range gaps {
			variance := e.value + beliefNoise*beliefNoise*e.safety
			meanSquare, logVariance = meanSquare+e.skew/variance, logVariance+math.Log(variance)
		}
		return meanSquare/float64(len(gaps)) + 1e-300, logVariance / float64(len(gaps))
	}
	best, _ := numeric.Maximum(func(logRatio float64) float64 {
		meanSquare, logVariance := spread(typical * math.Exp(logRatio))
		return -math.Log(meanSquare) - logVariance
	}, -5, 5, 14)
	before, _ := spread(m.beliefNoise)
	m.beliefNoise = typical * math.Exp(best)
	after, _ := spread(m.beliefNoise)
	m.Noise = max(m.Noise*math.Sqrt(after/before), leastNoise)
}

// keepInterior turns the mode into the GMM estimate, which assumes only that
// errors have mean zero. That cannot hold next to a floor.
func (m *mode) keepInterior() (err error) {
	m.weigh(true, true)
	if near := m.used; m.mirrorBounds {
		m.margin = safeMargin
		m.weigh(true, true)
		if 4*m.used < near { // errors are so large that few unit bids keep that far
			m.margin = 0
			m.weigh(true, true)
		}
	}
	m.signals = signalsOf(m.evidence, m.dispersion)
	if m.coefficients, m.moments, err = m.solve(m.signals, nil); err != nil {
		return errUnidentified
	}
	if _, standardError := m.mean(0, m.coefficients, m.moments); !(standardError < 0.5) {
		return errUnidentified
	}
	return nil
}

// own returns a bid's α and θ given its unit bids.
func (m *mode) own(i int) pair {
	own := m.signals[i].own(m.at(&m.Bids[i], m.coefficients), m.Covariance)
	if m.correction != nil {
		own = own.plus(1, m.at(&m.Bids[i], m.correction))
	}
	return own
}
