package exact

import (
	"cmp"
	"math"
	"slices"

	sealed "github.com/lowbid-project/lowbid/internal/model/sealed/maths"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// span is some coordinates in a row. It may be empty.
type span struct{ from, to int }

func (s span) of(x []float64) []float64 { return x[s.from:s.to] }

// layout places the coordinates, all unconstrained. Each group's Legendre series comes first.
type layout struct {
	*Data
	family sealed.CostFamily
	// peak is the logs of its width over its location, which bids fix well, and of the widths from it to the ceiling.
	peak span
	// tails is log(1 + τ) and λ of tails.go.
	tails span
	// level is the log of the peak's cost at u = 1, and lone that of the lone price unless the user fixed it.
	level, lone, scaling span
	// spread is the log of u's scale, and heavy the logit of the heavy part's share.
	spread, spreading, heavy span
	strays                   span
	// These move the log width of the peak, with shape regressors and with the size, and that of strays.
	widening, widthBySize, strayBySize span
	groups                             [2]groupLayout
	// priors has a place for every coordinate, though those of the series are the family's.
	priors []sealed.Normal
}

// groupLayout places a group's entry law (level, log power, log bend) and its slopes. Those of entry are effects on
// power·ℓ, which entry rates measure directly, and not on ℓ.
type groupLayout struct{ law, byFactor, shifting, tilting span }

func newLayout(d *Data) *layout {
	y := &layout{Data: d, family: sealed.CostFamily{Types: 2, Terms: d.Terms, Peaked: true, Capped: true, Pooled: true}}
	y.priors = make([]sealed.Normal, 2*d.Terms)
	add := func(count int, priors ...sealed.Normal) span {
		from := len(y.priors)
		y.priors = append(y.priors, slices.Repeat(priors, count)...)
		return span{from, len(y.priors)}
	}
	once := func(wanted bool) int { return int(numeric.Indicator(wanted)) }
	normal := func(mean, deviation float64) sealed.Normal { return sealed.Normal{Mean: mean, SD: deviation} }
	design, free := d.Design, d.Design.LonePrice == 0
	// Under light tails the bids do not bound the ceiling, so wider priors for the two would make a funnel.
	y.peak = add(1, normal(math.Log(0.2), 1), normal(math.Log(4), 0.5))
	y.tails = add(1, normal(math.Log(2), 0.35), normal(4, 2))
	y.level = add(1, normal(d.Level-d.Within, 0.5))
	y.lone = add(once(free), normal(d.Lone, 0.25))
	y.scaling = add(len(design.Scaling)+once(d.LevelBySize), normal(0, 0.5))
	y.spread, y.spreading = add(1, normal(math.Log(d.Between), 0.7)), add(once(d.SizeSpread > 0), normal(0, 0.3))
	// Strays count as entrants whose bids rivals misjudge, which is tolerable only while they are few.
	y.heavy, y.strays = add(1, normal(0, 1.5)), add(once(d.Strays), normal(-3, 0.6), sealed.StrayPriors[1], sealed.StrayPriors[2])
	y.widening = add(len(design.Shaping), normal(0, 0.3))
	y.widthBySize = add(once(len(d.SizeClasses) > 0), normal(0, 0.3))
	y.strayBySize = add(once(len(d.SizeClasses) > 0 && d.Strays), normal(0, 0.3))
	for k := range y.groups {
		y.groups[k] = groupLayout{
			law:      add(1, normal(math.Log(-math.Log1p(-d.Entered[k])), 1.5), normal(0, 0.6), normal(-2.7, 1)),
			byFactor: add(1, normal(0.5, 1.5)),
			shifting: add(len(design.Shifting)+once(d.EntryBySize), normal(0, 0.7)),
			tilting:  add(len(design.Shaping), normal(0, 1)),
		}
	}
	return y
}

// Start implements mcmc.Model.
func (y *layout) Start() []float64 {
	x := make([]float64, len(y.priors))
	for i, prior := range y.priors {
		x[i] = prior.Mean
	}
	price := cmp.Or(y.Design.LonePrice, math.Exp(y.Lone))
	location := min(1/(1+5*y.Within), math.Exp(y.Level-y.Within)/price)
	copy(y.peak.of(x), []float64{math.Log(1.5 * y.Within), math.Log((1/location - 1) / (1.5 * y.Within))})
	// From a start that misses the bids, the search would climb to where strays explain them.
	tilt := min(max(0.5*y.Gap/y.Within, -1), 1)
	y.family.Psi(x, 0)[0], y.family.Psi(x, 1)[0] = tilt, -tilt
	if y.Strays {
		x[y.strays.from]--
	}
	return x
}

// LogPrior implements mcmc.Model.
func (y *layout) LogPrior(x, grad []float64) float64 {
	// The family's prior serves the series alone, so it sees a peak that never moves.
	series, bySeries := append(slices.Clone(x[:y.peak.from]), 0, 0), make([]float64, y.peak.to)
	sum := y.family.LogPrior(series, bySeries)
	if grad != nil {
		numeric.AddScaled(grad[:y.peak.from], 1, bySeries)
	}
	for i := y.peak.from; i < len(x); i++ {
		value, slope := y.priors[i].LogDensity(x[i])
		sum += value
		if grad != nil {
			grad[i] += slope
		}
	}
	// A few wild bids would draw the ceiling far up, to where chains stick. Strays explain those as well.
	value, slope := sealed.Normal{SD: 0.07}.LogDensity(max(0, y.lift(x)-y.highestLift()))
	if grad != nil {
		location, _ := y.peakAt(x)
		numeric.AddScaled(y.peak.of(grad), slope*(1-location), []float64{1, 1})
	}
	return sum + value
}

// highestLift is where the prior of the ceiling falls away: twelve spreads of bids above the peak, or past a lone bid.
func (y *layout) highestLift() float64 {
	lone := math.Log(max(y.Design.LonePrice, math.Exp(y.Lone)))
	return max(math.Log1p(12*y.Within), lone-y.Level+3*y.Within)
}

// peakAt returns the peak's location and width, in units of the ceiling.
func (y *layout) peakAt(x []float64) (location, width float64) {
	own := y.peak.of(x)
	location = 1 / (1 + math.Exp(own[0]+own[1]))
	return location, location * math.Exp(own[0])
}

// lift returns the log of the ceiling over the peak's location.
func (y *layout) lift(x []float64) float64 {
	location, _ := y.peakAt(x)
	return -math.Log(location)
}

// parameters is one point in the model's own terms, with the derivatives in them that are still to be passed on.
type parameters struct {
	*layout
	x []float64
	// ceiling is the log of the highest cost at u = 1 and the mean regressors, as a share of the scale.
	ceiling float64
	// price is a lone bidder's there.
	price, heavyShare float64
	law               entryLaw

	byCeiling, byHeavyShare float64
	byLaw                   entryLaw
}

// leastStrays is their share where they are turned off. It keeps one impossible bid from making a cliff.
const leastStrays = 1e-6

func (y *layout) parameters(x []float64) parameters {
	p := parameters{layout: y, x: x, price: y.Design.LonePrice, heavyShare: 1 / (1 + math.Exp(-x[y.heavy.from]))}
	p.ceiling = x[y.level.from] + y.lift(x)
	if lone := y.lone.of(x); len(lone) > 0 {
		p.price = math.Exp(lone[0])
	}
	for k, g := range y.groups {
		own := g.law.of(x)
		p.law.level[k], p.law.power[k], p.law.bend[k] = own[0], math.Exp(own[1]), math.Exp(own[2])
	}
	return p
}

// straysOf returns a class's strays, which centre near the peak of costs.
func (p *parameters) straysOf(class int) sealed.Strays {
	_, size := p.shapeOf(class)
	if !p.Strays {
		return sealed.Strays{Share: leastStrays, Centre: -p.lift(p.x), Width: 0.3}
	}
	return sealed.NewStrays(p.strays.of(p.x), -p.lift(p.x), numeric.Dot(size, p.strayBySize.of(p.x)))
}

// reverse adds to grad all that has gathered, with the derivatives in the strays and in log(price) − ceiling.
func (p *parameters) reverse(class int, byStray sealed.Strays, byLogPrice float64, grad []float64) {
	if p.Strays {
		_, size := p.shapeOf(class)
		_, byWidening := p.straysOf(class).AddGradient(p.strays.of(p.x), byStray, p.strays.of(grad))
		numeric.AddScaled(p.strayBySize.of(grad), byWidening, size)
	}
	if lone := p.lone.of(grad); len(lone) > 0 {
		lone[0] += byLogPrice
	}
	grad[p.level.from] += p.byCeiling - byLogPrice
	location, _ := p.peakAt(p.x)
	numeric.AddScaled(p.peak.of(grad), (p.byCeiling-byLogPrice-byStray.Centre)*(1-location), []float64{1, 1})
	grad[p.heavy.from] += p.byHeavyShare * p.heavyShare * (1 - p.heavyShare)
	for k, g := range p.groups {
		numeric.AddScaled(g.law.of(grad), 1, []float64{p.byLaw.level[k], p.byLaw.power[k] * p.law.power[k],
			p.byLaw.bend[k]})
	}
}

// factor returns a project's law. Its spread is at least a step, which the lattice needs to resolve it.
func (p *parameters) factor(j *project) factor {
	own := math.Exp(p.x[p.spread.from] + numeric.Dot(j.spreading, p.spreading.of(p.x)))
	return factor{p.ceiling + numeric.Dot(j.scaling, p.scaling.of(p.x)), math.Hypot(own, p.Step), p.heavyShare}
}

func (p *parameters) reverseFactor(j *project, u, by factor, grad []float64) {
	p.byCeiling += by.centre
	p.byHeavyShare += by.heavyShare
	numeric.AddScaled(p.scaling.of(grad), by.centre, j.scaling)
	byLog := by.spread * (u.spread - p.Step*p.Step/u.spread)
	grad[p.spread.from] += byLog
	numeric.AddScaled(p.spreading.of(grad), byLog, j.spreading)
}

// place makes e's lanes, from first on, a project's games at some values of z.
func (p *parameters) place(e *entry, first int, j *project, u factor, nodes []float64) {
	base := u.centre - math.Log(p.Profit)
	for k, g := range p.groups {
		slope, given := p.x[g.byFactor.from]*u.spread, numeric.Dot(j.shifting, g.shifting.of(p.x))
		for i, z := range nodes {
			e.firms[k][first+i], e.shift[k][first+i] = float64(j.potential[k]), base+(slope*z-given)/p.law.power[k]
		}
	}
}

func (p *parameters) reversePlace(byShift *[2]lanes, first int, j *project, u factor, nodes []float64, by *factor,
	grad []float64) {
	for k, g := range p.groups {
		var sum, alongZ float64
		for i, z := range nodes {
			sum, alongZ = sum+byShift[k][first+i], alongZ+byShift[k][first+i]*z
		}
		slope, given, power := p.x[g.byFactor.from], numeric.Dot(j.shifting, g.shifting.of(p.x)), p.law.power[k]
		by.centre += sum
		by.spread += alongZ * slope / power
		grad[g.byFactor.from] += alongZ * u.spread / power
		numeric.AddScaled(g.shifting.of(grad), -sum/power, j.shifting)
		p.byLaw.power[k] -= (alongZ*slope*u.spread - sum*given) / (power * power)
	}
}
