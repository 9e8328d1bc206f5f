package exact

import (
	"cmp"
	"errors"
	"math"

	"github.com/lowbid-project/lowbid/internal/model/entry/maths"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/simd"
)

// entryLaw is the distributions of entry costs. With ℓ the log of a cost over a typical profit, a share
// 1 − exp(−H) of group k's costs lie below it:
//
//	H = exp(level + power·ℓ)·(1 + bend·exp(2ℓ)).
//
// That is a Weibull distribution whose tail may be cut short, as a bounded or a normal one's is.
type entryLaw struct{ level, power, bend pair }

// hazard returns H, and the share of it that bend adds.
func (law *entryLaw) hazard(k int, threshold float64) (hazard, bent float64) {
	added := law.bend[k] * simd.Exp(2*threshold)
	return simd.Exp(law.level[k]+law.power[k]*threshold) * (1 + added), added / (1 + added)
}

// entry is eight entry games. Each firm enters if its entry cost is below what it expects. Amounts are in units
// of the project's size, and the unknowns are the ℓ of each group's last entrant:
//
//	exp(ℓ − shift) + tax = profit(p) + subsidy,  p = 1 − exp(−H(ℓ)).
type entry struct {
	firms, shift, subsidy, tax [2]lanes
	threshold                  [2]lanes

	// chance is p and absent 1 − p. logitByHazard is d logit p/d log H, and response is d logit p/dℓ.
	chance, absent, bent, logitByHazard, response [2]lanes
	// elasticity[k][j] is d log profit_k/d logit p_j.
	profit     [2]lanes
	elasticity [2][2]lanes

	// size is the length of Newton's last step. deterrence is the product of the slopes of the groups' best
	// responses, which is below 1 at a stable equilibrium. several is 1 where a second stable one was found.
	step                      [2]lanes
	size, deterrence, several lanes

	// gradual moves one group after the other, as best responses do.
	gradual bool

	byLogit [2]lanes
}

// rivals is what follows entry.
type rivals interface {
	// expect sets the profits and their elasticities at the chances. It returns how far its own solve is from done.
	// It solves to within tolerance, or roughly if that is 0.
	expect(e *entry, tolerance float64) (float64, error)
}

const (
	// Between these H moves. Beyond them entry is as good as certain, or ruled out.
	leastEntry, mostEntry = 1e-12, 25
	lowestThreshold       = -20
	// Above this deterrence the groups are such close substitutes that another equilibrium is looked for.
	closeSubstitutes = 0.9
)

// solve finds the stable equilibrium with the most bidders, from the thresholds in e. Entry by one group deters the
// other, so the extreme equilibria lie towards the corners in which one alone enters. Unless thorough, those are
// tried only where the groups are close substitutes.
func (e *entry) solve(law *entryLaw, after rivals, tolerance float64, thorough bool) error {
	e.several = lanes{}
	err := e.settle(law, after, tolerance)
	if err == nil && !thorough && e.deterrence.Max() < closeSubstitutes {
		return nil
	}
	var best [2]lanes
	most, found := same(-1), [2]lanes{}
	keep := func() {
		for l := range simd.Width {
			if !(e.size[l] < tolerance && e.deterrence[l] < 1) {
				continue
			}
			first, second := e.firms[0][l]*e.chance[0][l], e.firms[1][l]*e.chance[1][l]
			if most[l] >= 0 && math.Abs(first-found[0][l])+math.Abs(second-found[1][l]) > 0.01 {
				e.several[l] = 1
			}
			if first+second > most[l]+1e-4 {
				most[l], found[0][l], found[1][l] = first+second, first, second
				best[0][l], best[1][l] = e.threshold[0][l], e.threshold[1][l]
			}
		}
	}
	keep()
	for k := range e.threshold {
		if err := e.settleFromCorner(k, law, after, tolerance); err == nil || errors.Is(err, maths.ErrNoEquilibrium) {
			keep()
		}
	}
	if most.Min() < 0 {
		return cmp.Or(err, maths.ErrNoEquilibrium)
	}
	e.threshold = best
	return e.settle(law, after, tolerance)
}

// settleFromCorner lets group k enter alone, and then both adjust gradually, which leads to the nearest equilibrium.
// Newton's method might leap past that.
func (e *entry) settleFromCorner(k int, law *entryLaw, after rivals, tolerance float64) error {
	e.threshold[k] = same(-law.level[k] / (1 + law.power[k]))
	e.threshold[1-k], e.gradual = same(max((-5-law.level[1-k])/law.power[1-k], lowestThreshold)), true
	var reach [2]lanes
	for _, group := range []int{k, 1 - k} {
		reach[group] = same(1 / max(1, law.power[group]))
		// These only lead up to the last solve, which reports any failure.
		_ = e.iterate(law, after, 0.03/max(1, law.power[0], law.power[1]), reach)
	}
	e.gradual = false
	return e.settle(law, after, tolerance)
}

func (e *entry) settle(law *entryLaw, after rivals, tolerance float64) error {
	return e.iterate(law, after, tolerance, [2]lanes{same(1.5), same(1.5)})
}

// iterate is Newton's method. Steps that turn back shorten the next, which ends cycles round a steep response.
func (e *entry) iterate(law *entryLaw, after rivals, tolerance float64, reach [2]lanes) error {
	e.step, e.size = [2]lanes{}, same(1)
	for step := range 60 {
		findChances(e, law)
		// The two stages converge together as a rule. Where they do not, rough profits would keep entry from settling.
		unsolved, err := after.expect(e, numeric.Indicator(step > 6)*tolerance)
		if err != nil {
			e.size = same(1)
			return err
		}
		findEntryStep(e, &reach)
		if e.size.Max() < tolerance && e.size.Sum() >= 0 && unsolved < tolerance {
			return nil
		}
		for k := range e.step {
			numeric.AddScaled(e.threshold[k][:], 1, e.step[k][:])
		}
	}
	return maths.ErrNoEquilibrium
}

//simd:kernel
func findChancesGo(e *entry, law *entryLaw) {
	for k := range 2 {
		for l := range simd.Width {
			hazard, bent := law.hazard(k, e.threshold[k][l])
			held := simd.Min(simd.Max(hazard, leastEntry), mostEntry)
			chance := -simd.Expm1(-held)
			slope := 0.0
			if held == hazard {
				slope = held / chance
			}
			e.chance[k][l], e.absent[k][l], e.bent[k][l] = chance, simd.Exp(-held), bent
			e.logitByHazard[k][l], e.response[k][l] = slope, slope*(law.power[k]+2*bent)
		}
	}
}

// findEntryStepGo takes 2(r − 1)/(r + 1) for the logarithm of the ratio r of an equation's sides. Where best
// responses do not contract, it moves one group after the other, and so never settles at an unstable point.
//
//simd:kernel
func findEntryStepGo(e *entry, reach *[2]lanes) {
	for l := range simd.Width {
		var miss, own, cross, low, high [2]float64
		for k := range 2 {
			cost, present := simd.Exp(e.threshold[k][l]-e.shift[k][l]), simd.Min(e.firms[k][l], 1)
			paid, earned := cost+e.tax[k][l], e.profit[k][l]+e.subsidy[k][l]
			pull := present * e.profit[k][l] / earned
			miss[k] = present * 2 * (earned - paid) / (earned + paid)
			own[k] = cost/paid - simd.Min(pull*e.elasticity[k][k][l]*e.response[k][l], 0)
			cross[k] = -pull * e.elasticity[k][1-k][l] * e.response[1-k][l]
			low[k], high[k] = simd.Max(-reach[k][l], lowestThreshold-e.threshold[k][l]), reach[k][l]
		}
		deterrence, first := cross[0]*cross[1]/(own[0]*own[1]), miss[0]/own[0]
		joint := (first - cross[0]*miss[1]/(own[0]*own[1])) / (1 - deterrence)
		if e.gradual {
			joint = first
		}
		if deterrence < 0.999 {
			first = joint
		}
		first = simd.Min(simd.Max(first, low[0]), high[0])
		wanted := (miss[1] - cross[1]*first) / own[1]
		second := simd.Min(simd.Max(wanted, low[1]), high[1])
		if second != wanted {
			first = simd.Min(simd.Max((miss[0]-cross[0]*second)/own[0], low[0]), high[0])
		}
		reach[0][l], reach[1][l] = nextReach(reach[0][l], e.step[0][l], first), nextReach(reach[1][l], e.step[1][l], second)
		e.step[0][l], e.step[1][l], e.deterrence[l] = first, second, deterrence
		e.size[l] = math.Abs(first) + math.Abs(second) + 0*(miss[0]+miss[1]) // which keeps a NaN
	}
}

func nextReach(reach, last, step float64) float64 {
	next := simd.Min(1.2*reach, 1.5)
	if step*last < 0 && math.Abs(step) > 0.5*math.Abs(last) {
		next = simd.Max(0.5*math.Abs(step), 0.01)
	}
	return next
}

// reverse turns byLogit into the derivatives in the shifts, which are also those in the log profits with the
// chances held, and adds those in the law's level, power and log bend. It takes no subsidy or tax.
func (e *entry) reverse(byLaw *entryLaw) (byShift [2]lanes) {
	for l := range simd.Width {
		var feedback [2]pair // of logit p_j on logit p_k
		for k := range feedback {
			for j := 0; j < 2 && e.firms[k][l] > 0; j++ {
				feedback[k][j] = e.response[k][l] * e.elasticity[k][j][l]
			}
		}
		det := (1-feedback[0][0])*(1-feedback[1][1]) - feedback[0][1]*feedback[1][0]
		for k := range feedback {
			if e.firms[k][l] == 0 {
				continue
			}
			byLogit := ((1-feedback[1-k][1-k])*e.byLogit[k][l] + feedback[1-k][k]*e.byLogit[1-k][l]) / det
			byLog := byLogit * e.logitByHazard[k][l]
			byShift[k][l] = byLogit * e.response[k][l]
			byLaw.level[k] += byLog
			byLaw.power[k] += byLog * e.threshold[k][l]
			byLaw.bend[k] += byLog * e.bent[k][l]
		}
	}
	return byShift
}

// spending tabulates one group's entry costs against ℓ, from lowestThreshold in steps of spendingStep.
type spending struct {
	// below is the mean of exp(ℓ) where it is below a threshold, and of 0 elsewhere, over exp(threshold).
	below [spendingSteps + 1]float64
	// mean is that of exp(ℓ).
	mean float64
}

const spendingStep, spendingSteps = 0.025, 1400

func (law *entryLaw) spending(k int) *spending {
	s, before := new(spending), 1.0
	for i := range s.below {
		threshold := lowestThreshold + spendingStep*float64(i)
		hazard, _ := law.hazard(k, threshold)
		above, cost := simd.Exp(-hazard), simd.Exp(threshold)
		s.mean += (before - above) * cost * math.Exp(-spendingStep/2)
		s.below[i], before = s.mean/cost, above
	}
	return s
}

func (s *spending) share(threshold float64) float64 {
	place := min(max((threshold-lowestThreshold)/spendingStep, 0), spendingSteps-1)
	i := int(place)
	return s.below[i] + (place-float64(i))*(s.below[i+1]-s.below[i])
}
