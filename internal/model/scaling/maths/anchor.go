package maths

import (
	"cmp"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// anchorVariance is that with which an anchored α enters stage 2: none, but for rounding.
// Its real errors are carried by anchor.Variances and anchor.Draws.
const anchorVariance = 1e-8

// anchor is each bid's α by the first-order condition of its score.
type anchor struct {
	// Efficiencies, their Variances, and their Slopes in log σ stand beside SecondStage.Bids.
	Efficiencies, Variances, Slopes []float64
	Draws                           []anchorDraw
}

// anchorDraw is an error in log σ, and one in the mean of α that the posterior does not see.
type anchorDraw struct{ Spread, Level float64 }

// observe adds to a bid's evidence that its α is the anchor's, under a draw or, for -1, at the estimate.
func (a *anchor) observe(e *evidence, i, draw int, noise float64) {
	efficiency, weight := a.Efficiencies[i], noise*noise/anchorVariance
	if draw >= 0 {
		efficiency += a.Slopes[i] * a.Draws[draw].Spread
	}
	e.Constant[0] += weight * efficiency * efficiency
	e.Linear[0][0] += weight * efficiency
	e.Quadratic[0] += weight
	e.Freedom++
}

// Anchoring describes how the scores set the level of costs.
type Anchoring struct {
	// Aversion is the γ that was used, which is the estimate if Estimated is set.
	Aversion  float64
	Estimated bool
	// Within is the median deviation of log costs within an auction, and Between that of auctions' log levels.
	Within, Between float64
	// Alone is the mean efficiency by the unit bids alone, or NaN, and Weight their mean weight in a bid's own.
	Alone, Weight float64
	// Variants are under other values of γ, if it was assumed.
	Variants []Variant
}

// implied is what the scores alone say of every bid, and of every contest.
type implied struct {
	efficiencies, variances, profits []float64
	// logLevels are of the auctions' α at z = 0, and scales turn a spread of break-even scores into one of α.
	logLevels, scales, effects []float64
}

// imply finds the α at which each score has the profit that its place in its auction gives it.
func (m *mode) imply(scores *scoreModel, aversion float64) *implied {
	n := len(m.Bids)
	out := &implied{efficiencies: make([]float64, n), variances: make([]float64, n), profits: make([]float64, n)}
	for _, c := range scores.contests {
		r, p := scores.reckon(&c), &m.tabs.Projects[c.project]
		beliefs := m.Beliefs.at(-1, m.Starts[c.project], len(p.Items))
		var portfolio *contract
		if aversion > 0 {
			portfolio = m.contractOf(c.project)
		}
		conversion := 0.0 // the mean log of α over the break-even score's share of the estimate
		for k, i := range c.bids {
			var revenue, cost float64
			for t, amount := range m.Units[i].Amounts {
				revenue += beliefs[t].Ratio * amount
				cost += beliefs[t].Ratio * p.Items[t].Value
			}
			score := total(m.Units[i].Amounts)
			efficiency := (revenue - r.profits[k]*score) / cost
			if portfolio != nil {
				efficiency = portfolio.efficiencyAt(score, r.profits[k]*score, aversion, efficiency)
			}
			out.efficiencies[i], out.profits[i] = efficiency, r.profits[k]
			out.variances[i] = r.variances[k] * numeric.Power(score/cost, 2)
			conversion += (math.Log(max(efficiency,
				leastEfficiency)/(1-r.profits[k])) - c.logs[k]) / float64(len(c.bids))
		}
		out.logLevels, out.scales = append(out.logLevels, r.logLevel+conversion),
			append(out.scales, math.Exp(-conversion))
		out.effects = append(out.effects, r.logLevel-c.centre)
	}
	return out
}

// efficiencyAt returns the α of a bidder who asks a score where, with a sure profit, it would ask that
// profit: both have the same margin exp(γ·worth) − 1 over the slope of their worth. Where no α has,
// as under fixed prices on risky items, it returns guess.
func (c *contract) efficiencyAt(score, profit, aversion, guess float64) float64 {
	b := bidder{aversion: aversion}
	miss := func(efficiency float64) float64 {
		a := c.absolute(score, efficiency, aversion)
		return b.excess(a.worth, max(a.slope, 0)*b.boldness(profit))
	}
	// The worth is concave in α, and falls through the root that is wanted.
	high := 2 * guess
	atHigh := miss(high)
	for low := 1.1 * guess; low > guess/4 && atHigh < 0; low *= 0.85 {
		atLow := miss(low)
		if atLow >= 0 {
			return numeric.Root(miss, low, high, atLow, atHigh, 1e-9)
		}
		high, atHigh = low, atLow
	}
	return guess
}

// anchor lets the scores set every bid's α. The unit bids then give θ, unless identified is false.
// It returns nil, and changes nothing, if too few auctions have rivals.
func (m *mode) anchor(o *Options, identified bool) (*Anchoring, error) {
	described := &Anchoring{Aversion: o.Aversion, Alone: math.NaN()}
	if identified {
		described.Alone = m.asVariant(0).Efficiency
	} else {
		m.ignoreUnitBids()
	}
	if m.Averse {
		tolerance, _ := m.mean(1, m.coefficients, m.moments)
		described.Aversion, described.Estimated = 1/(tolerance*m.Unit), true
	}
	scores := fitScores(m.tabs, m.SecondStage, described.Aversion)
	if scores == nil {
		return nil, nil //nolint:nilnil // no anchor is no failure
	}
	m.scores, m.implied = scores, m.imply(scores, described.Aversion)
	a := &anchor{
		Efficiencies: slices.Clone(m.implied.efficiencies), Variances: slices.Clone(m.implied.variances),
		Slopes: m.slopesInSpread(described.Aversion),
	}
	if identified {
		described.Weight = m.refine(a)
	}
	described.Within = sample.Median(mapped(scores.contests, func(c contest) float64 { return math.Exp(c.logSpread) }))
	_, deviation := entrantMoments(scores.top)
	described.Within, described.Between = described.Within*deviation, math.Sqrt(scores.levelVariance)
	if !described.Estimated {
		described.Variants = m.otherAversions(described.Aversion)
	}
	m.Anchor, m.Bias, m.correction = a, nil, nil
	m.evidence = m.SecondStage.evidence(m.items, -1)
	if err := m.maximise(); err != nil {
		return nil, err
	}
	m.drawAnchors(o)
	if identified && m.Beliefs.Model != nil {
		return described, m.measureBias()
	}
	return described, nil
}

func (m *mode) ignoreUnitBids() {
	m.Unit, m.Averse, m.dispersion = 0, false, dispersion{Noise: 0.1, Covariance: square{0.04}}
	m.outliers, m.used, m.floors = nil, 0, 0
	for i := range m.Units {
		clear(m.Units[i].Weights)
		m.Units[i].Shifts, m.Units[i].Freedom = nil, -1
	}
}

func (m *mode) slopesInSpread(aversion float64) []float64 {
	const step = 0.1
	wider := *m.scores
	wider.contests = slices.Clone(wider.contests)
	for n := range wider.contests {
		wider.contests[n].logSpread += step
	}
	wider.fitLevels()
	slopes := m.imply(&wider, aversion).efficiencies
	numeric.AddScaled(slopes, -1, m.implied.efficiencies)
	rescale(slopes, 1/step)
	return slopes
}

// refine lets each bid's unit bids move its α within what the scores leave open, and returns their mean
// weight. Their α less the scores' is the scores' error plus noise. The part of it that the scores
// themselves predict is a fault of the assumed beliefs, and is taken out, the mean with it.
func (m *mode) refine(a *anchor) (weight float64) {
	gaps := make([]float64, len(m.Bids))
	for i := range gaps {
		gaps[i] = m.own(i)[0] - a.Efficiencies[i]
	}
	var d design
	for _, column := range [][]float64{ones(len(gaps)), m.implied.profits, m.implied.efficiencies} {
		d.absorb(column)
	}
	numeric.AddScaled(gaps, -1, d.fitted(gaps))
	noise := max(sample.Variance(gaps)-sample.Mean(a.Variances), 1e-12)
	for i, gap := range gaps {
		own := a.Variances[i] / (a.Variances[i] + max(noise, m.signals[i].Spread[0]))
		a.Efficiencies[i] += own * gap
		a.Variances[i] *= 1 - own
		weight += own / float64(len(gaps))
	}
	return weight
}

// drawAnchors draws the error of σ. The posterior takes bids as independent, so for it the draws
// also carry what the shared levels of auctions add to the error of the mean.
func (m *mode) drawAnchors(o *Options) {
	shared := 0.0
	if o.Likelihood {
		for _, c := range m.scores.contests {
			gaps := mapped(c.bids, func(i int) float64 { return m.own(i)[0] - m.at(&m.Bids[i], m.coefficients)[0] })
			shared += numeric.Power(total(gaps), 2) - numeric.Dot(gaps, gaps)
		}
	}
	count, levelError := cmp.Or(len(m.Beliefs.Draws), o.Draws), math.Sqrt(max(shared, 0))/float64(len(m.Bids))
	spreads, levels := evenNormals(count, "spread"), evenNormals(count, "level")
	for k := range count {
		m.Anchor.Draws = append(m.Anchor.Draws, anchorDraw{m.scores.spreadError * spreads[k], levelError * levels[k]})
	}
}

// evenNormals returns evenly spaced quantiles of the standard normal, in an order that their name sets.
func evenNormals(n int, name string) []float64 {
	return mapped(random.New(0, "scaling normals "+name, n, 0).Perm(n), func(k int) float64 {
		return math.Sqrt2 * math.Erfinv((2*float64(k)+1)/float64(n)-1)
	})
}

// otherAversions anchors anew for neutral bidders, and for ones whose risk tolerance is about a tenth
// and a hundredth of the median project.
func (m *mode) otherAversions(own float64) (variants []Variant) {
	size := sample.Median(mapped(m.tabs.Projects, func(p Project) float64 { return p.Value() }))
	digits := int(math.Round(math.Log10(size)))
	aversions := []float64{0, math.Pow10(1 - digits), math.Pow10(2 - digits), own}
	slices.Sort(aversions)
	for _, aversion := range slices.Compact(aversions) {
		efficiencies := m.implied.efficiencies
		if aversion != own {
			efficiencies = m.imply(fitScores(m.tabs, m.SecondStage, aversion), aversion).efficiencies
		}
		markups := make([]float64, len(efficiencies))
		for i, efficiency := range efficiencies {
			markups[i] = m.Bids[i].markup(efficiency)
		}
		variants = append(variants, Variant{aversion, sample.Mean(efficiencies),
			sample.Median(markups)})
	}
	return variants
}

// anchorTypes gives each auction the bidders that its scores show. One with no bid in stage 2 keeps its level.
func (f *TypeFit) anchorTypes(m *mode) {
	mean, deviation := entrantMoments(m.scores.top)
	for n, c := range m.scores.contests {
		a, sigma := &f.Auctions[c.project], math.Exp(c.logSpread)*m.implied.scales[n]
		a.Mean, a.SD = m.implied.logLevels[n]+sigma*mean, sigma*deviation
		a.Top, a.Effect = &m.scores.top, m.implied.effects[n]
	}
	f.Spreads = mapped(m.Anchor.Draws, func(d anchorDraw) float64 { return math.Exp(d.Spread) })
}
