package maths

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"

	"github.com/lowbid-project/lowbid/internal/data/contracts"
	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// fitOutcomes is step 1: delays from all contracts, and cost changes from the
// fixed-price ones, whose price changes equal them.
func (e *estimator) fitOutcomes(ctx context.Context) error {
	for kind, k := range e.kinds {
		err := e.fitProbit(ctx, k.noDelay, func(c *contracts.Contract) (used, shifted, event bool) {
			return true, !c.FixedPrice, c.Delay[kind] <= 0
		})
		err = cmp.Or(err, e.fitProbit(ctx, k.noChange, func(c *contracts.Contract) (used, shifted, event bool) {
			return c.FixedPrice, c.Delay[kind] > 0, c.PriceChange[kind] == 0
		}), e.fitDelaySize(ctx, kind))
		if err != nil {
			return err
		}
		var count, sum, squares float64
		for i, n := range e.counts {
			if change := e.contracts[i].PriceChange[kind]; change != 0 && e.contracts[i].FixedPrice {
				count, sum, squares = count+n, sum+n*change, squares+n*change*change
			}
		}
		mean := sum / max(count, 1)
		logSD := math.Log(squares/count-mean*mean) / 2
		if !finite(logSD) {
			logSD = math.NaN()
		}
		copy(k.changeSize.of(e.theta), []float64{mean, logSD})
	}
	return nil
}

// fitProbit fits an index of project attributes and one further indicator.
func (e *estimator) fitProbit(ctx context.Context, i index, classify func(*contracts.Contract) (used, shifted, event bool)) error {
	counts := make([][2][2]float64, len(e.families))
	for c, count := range e.counts {
		if used, shifted, event := classify(&e.contracts[c]); used {
			counts[e.familyOf(c)][int(numeric.Indicator(shifted))][int(numeric.Indicator(event))] += count
		}
	}
	p := e.newPrior(i.span)
	p.linear(i, 0, 3, 1)
	p.single(i.end-1, 0, 3)
	return e.minimise(ctx, p, func(theta []float64, l *loss) {
		for family, x := range e.families {
			for shifted, n := range counts[family] {
				z := i.value(theta, x) + float64(shifted)*theta[i.end-1]
				yes, no, density := normalCDF(z), normalCDF(-z), dist.NormalDensity(z)
				l.value -= n[1]*math.Log(yes) + n[0]*math.Log(no)
				i.setRow(l.row, x, 1, float64(shifted))
				l.add(density*(n[0]/no-n[1]/yes), (n[0]+n[1])*density*density/(yes*no))
			}
		}
	})
}

// delayLaw is the gamma distribution of a delay, as a multiple of the base duration.
func (k kindLayout) delayLaw(theta []float64, lowCost bool) (shape, scale float64) {
	p, low := k.delaySize.of(theta), numeric.Indicator(lowCost)
	return math.Exp(p[0] + low*p[1]), math.Exp(p[2] + low*p[3])
}

func (e *estimator) fitDelaySize(ctx context.Context, kind int) error {
	var count, sum, logSum [2]float64
	for i, n := range e.counts {
		if c := &e.contracts[i]; c.Delay[kind] > 0 {
			low, delay := int(numeric.Indicator(c.FixedPrice)), c.Delay[kind]/c.BaseDays
			count[low], sum[low], logSum[low] = count[low]+n, sum[low]+n*delay, logSum[low]+n*math.Log(delay)
		}
	}
	k := e.kinds[kind]
	p := e.newPrior(k.delaySize)
	for i, sd := range []float64{1.5, 0.5, 2, 0.5} {
		p.single(k.delaySize.at+i, 0, sd)
	}
	return e.minimise(ctx, p, func(theta []float64, l *loss) {
		for low, n := range count {
			shape, scale := k.delayLaw(theta, low == 1)
			logGamma, _ := math.Lgamma(shape)
			l.value += sum[low]/scale + n*(shape*math.Log(scale)+logGamma) - (shape-1)*logSum[low]
			if !(shape > 0 && finite(l.value)) {
				return
			}
			byShape, byScale := shape*(n*(math.Log(scale)+mathext.Digamma(shape))-logSum[low]), n*shape-sum[low]/scale
			// The Fisher information is the sum of these two terms of rank one.
			copy(k.delaySize.of(l.row), []float64{1, float64(low), 1, float64(low)})
			l.add(byScale, n*shape)
			clear(k.delaySize.of(l.row)[2:])
			l.add(byShape-byScale, n*shape*(shape*mathext.Zeta(2, shape)-1))
		}
	})
}

// chances are probabilities for a high-cost seller and for a low-cost one.
type chances struct{ high, low float64 }

func (a chances) times(b chances) chances { return chances{a.high * b.high, a.low * b.low} }

// delayRules has, for each set of kinds as a bit mask, the lengths of their
// delays, merged by likelihood ratio into a few outcomes. This takes the place
// of the paper's Halton points: all else that l depends on is discrete.
func (l *layout) delayRules(theta []float64, points int) [][]chances {
	const finePoints = 100
	rules := [][]chances{{{1, 1}}}
	for _, k := range l.kinds {
		var laws [2]law
		for low := range laws {
			shape, scale := k.delayLaw(theta, low == 1)
			laws[low] = newLaw("gamma", shape*scale, math.Sqrt(shape)*scale)
		}
		var lengths []chances
		for from, to := 0.0, 1e-7; from < 1e5; from, to = to, to*1.1 {
			lengths = append(lengths, chances{laws[0].mass(from, to), laws[1].mass(from, to)})
		}
		lengths = merge(lengths, finePoints)
		for _, earlier := range rules {
			var product []chances
			for _, a := range earlier {
				for _, b := range lengths {
					product = append(product, a.times(b))
				}
			}
			rules = append(rules, merge(product, finePoints))
		}
	}
	for i, rule := range rules {
		rules[i] = merge(rule, points)
	}
	return rules
}

// merge joins outcomes of like likelihood ratio, more finely in the tails. Both types' probabilities are kept.
func merge(outcomes []chances, points int) (merged []chances) {
	outcomes = slices.DeleteFunc(outcomes, func(c chances) bool { return c.high+c.low < 1e-18 })
	slices.SortStableFunc(outcomes, func(a, b chances) int { return cmp.Compare(a.low/a.high, b.low/b.high) })
	below, last := 0.0, -1
	for _, c := range outcomes {
		mass := (c.high + c.low) / 2
		// For a normal log ratio, bins of equal probability at three times its variance lose least.
		bin := int(float64(points) * normalCDF(mathext.NormalQuantile(min(below+mass/2, 1-1e-12))/math.Sqrt(3)))
		if below += mass; bin > last {
			merged, last = append(merged, chances{}), bin
		}
		merged[len(merged)-1].high += c.high
		merged[len(merged)-1].low += c.low
	}
	return merged
}

// outcomeLaw is the distribution of outcomes for some project attributes.
type outcomeLaw struct {
	kinds int
	// delays is indexed by kind and by whether it has a delay; changes, by
	// whether it then has a cost change too.
	delays     [contracts.Kinds][2]chances
	changes    [contracts.Kinds][2][2]chances
	changeSize [contracts.Kinds]float64
}

func (l *layout) outcomeLaw(theta, x []float64) *outcomeLaw {
	either := func(low, shift float64) [2]chances {
		return [2]chances{{normalCDF(low + shift), normalCDF(low)}, {normalCDF(-low - shift), normalCDF(-low)}}
	}
	o := &outcomeLaw{kinds: len(l.kinds)}
	for kind, k := range l.kinds {
		o.delays[kind], o.changeSize[kind] = either(k.noDelay.value(theta, x), theta[k.noDelay.end-1]), theta[k.changeSize.at]
		for delayed := range 2 {
			o.changes[kind][delayed] = either(k.noChange.value(theta, x)+float64(delayed)*theta[k.noChange.end-1], theta[l.highNoChange.at+kind])
		}
	}
	return o
}

// delayChances takes the kinds that are delayed as a bit mask.
func (o *outcomeLaw) delayChances(delayed int) chances {
	all := chances{1, 1}
	for kind := range o.kinds {
		all = all.times(o.delays[kind][delayed>>kind&1])
	}
	return all
}

// changeChances is conditional on the delays. It also returns the mean size of those changes.
func (o *outcomeLaw) changeChances(delayed, changed int) (all chances, size float64) {
	all = chances{1, 1}
	for kind := range o.kinds {
		all = all.times(o.changes[kind][delayed>>kind&1][changed>>kind&1])
		size += float64(changed>>kind&1) * o.changeSize[kind]
	}
	return all, size
}

// atoms appends every outcome, and returns each type's expected cost change.
func (o *outcomeLaw) atoms(atoms []atom, rules [][]chances) (_ []atom, meanChange chances) {
	for delayed, rule := range rules {
		for changed := range rules {
			both, size := o.changeChances(delayed, changed)
			both = both.times(o.delayChances(delayed))
			meanChange.high += both.high * size
			meanChange.low += both.low * size
			for _, length := range rule {
				atoms = append(atoms, newAtom(both.high*length.high, both.low*length.low))
			}
		}
	}
	return atoms, meanChange
}

// seenDelays returns which kinds a contract had delays of, and the likelihood ratio of their lengths.
func (l *layout) seenDelays(theta []float64, c *contracts.Contract) (delayed int, ratio float64) {
	logRatio := 0.0
	for kind, k := range l.kinds {
		if delay := c.Delay[kind] / c.BaseDays; delay > 0 {
			lowShape, lowScale := k.delayLaw(theta, true)
			highShape, highScale := k.delayLaw(theta, false)
			delayed |= 1 << kind
			logRatio += gammaLogDensity(delay, lowShape, lowScale) - gammaLogDensity(delay, highShape, highScale)
		}
	}
	return delayed, math.Exp(logRatio)
}
