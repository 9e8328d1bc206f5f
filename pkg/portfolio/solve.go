package portfolio

import "math"

// Solution describes the best unit bids at one score.
type Solution struct {
	// CertaintyEquivalent is the expected profit less RiskPremium.
	CertaintyEquivalent, RiskPremium float64
	// The derivatives of the certainty equivalent. ByScore is also the multiplier
	// of the score's constraint.
	ByScore, ByEfficiency, ByRiskAversion float64

	efficiency, riskAversion float64
	// absorbing reports that items with a linear objective set the multiplier.
	absorbing bool
}

// Solve writes the best unit bids to bids, which has one place for each item. The
// solution is exact but for rounding, and nothing is allocated.
func (p *Problem) Solve(score, efficiency, riskAversion float64, bids []float64) (Solution, error) {
	if !finite(score+efficiency+riskAversion) || riskAversion < 0 {
		return Solution{}, errBidder
	}
	room := score - p.lowest
	if room < -1e-14*math.Abs(score) {
		return Solution{}, ErrInfeasible
	}
	if p.bounds != nil && score-p.bounds.highest > 1e-14*math.Abs(score) {
		return Solution{}, aboveHighestError{}
	}
	room, bids = max(room, 0), bids[:len(p.items)]
	s := Solution{efficiency: efficiency, riskAversion: riskAversion}
	if riskAversion == 0 || room == 0 || len(p.risky) < len(bids) {
		for i := range bids {
			bids[i] = p.items[i].Minimum
		}
	}
	switch {
	case p.bounds != nil && room > 0:
		s.ByScore, s.absorbing = p.spreadBounded(room, efficiency, 1/riskAversion, bids)
	case riskAversion == 0:
		s.ByScore, s.absorbing = p.neutral.ratio, true
		p.neutral.take(room, bids)
	case room == 0:
		_, breakpoint := p.firstToRise(efficiency, 1/riskAversion)
		s.ByScore, s.absorbing = max(breakpoint+p.centre, p.riskless.ratio), p.riskless.ratio >= breakpoint+p.centre
	default:
		s.ByScore, s.absorbing = p.spread(room, efficiency, 1/riskAversion, bids)
	}
	var profit, variance, byEfficiency float64
	for i := range p.items {
		item := &p.items[i]
		markup := bids[i] - efficiency*item.Cost
		exposure := item.Variance * markup
		profit += item.Expected * markup
		variance += exposure * markup
		byEfficiency += item.Cost * (riskAversion*exposure - item.Expected)
	}
	s.RiskPremium, s.ByRiskAversion, s.ByEfficiency = riskAversion*variance/2, -variance/2, byEfficiency
	if s.CertaintyEquivalent = profit - s.RiskPremium; !finite(s.CertaintyEquivalent) {
		return Solution{}, errRange
	}
	return s, nil
}

func (a *absorbers) take(room float64, bids []float64) {
	for k, i := range a.indices {
		bids[i] += room * a.rates[k]
	}
}

// spread shares out room, the score above the minimum bids, and returns the
// multiplier. What the items take is a convex, piecewise linear function of the
// multiplier, so Newton's method from below passes its breakpoints in one
// direction, and is exact once a step drops no item (Michelot 1986).
func (p *Problem) spread(room, efficiency, tolerance float64, bids []float64) (multiplier float64, absorbing bool) {
	least := p.riskless.ratio - p.centre
	var taken float64
	free, count := p.all, len(p.risky)
	multiplier = least
	for {
		if count > 0 {
			multiplier = max(multiplier, (free.pull-(room+free.floor-efficiency*free.value)/tolerance)/free.weight)
		}
		before := count
		if free, count, taken = p.place(efficiency, tolerance, multiplier, bids); count >= before || count == 0 {
			break
		}
	}
	if multiplier == least && taken <= room {
		p.riskless.take(room-taken, bids)
		return p.riskless.ratio, true
	}
	if math.Abs(room-taken) > 1e-13*room || count == 0 {
		multiplier = p.polish(room, efficiency, tolerance, multiplier, bids)
	}
	return multiplier + p.centre, false
}

// place writes the risky items' bids at a multiplier. It adds up those above their minimums.
func (p *Problem) place(efficiency, tolerance, multiplier float64, bids []float64) (free sums, count int, taken float64) {
	for i := range p.risky {
		r := &p.risky[i]
		skew := tolerance * (r.ratio - multiplier)
		bid := efficiency*r.cost + r.reach*skew
		if bid <= r.minimum {
			bids[r.index] = r.minimum
			continue
		}
		bids[r.index] = bid
		free, count, taken = free.plus(r.sums), count+1, taken+(efficiency*r.value-r.floor+r.weight*skew)
	}
	return free, count, taken
}

// polish moves the bids themselves until they add up. It is needed where the
// last digit of the multiplier is worth more than the score's.
func (p *Problem) polish(room, efficiency, tolerance, multiplier float64, bids []float64) float64 {
	for range len(p.risky) + 2 {
		var weight, taken float64
		for i := range p.risky {
			if r := &p.risky[i]; bids[r.index] > r.minimum {
				weight, taken = weight+r.weight, taken+p.items[r.index].Quantity*(bids[r.index]-r.minimum)
			}
		}
		if weight == 0 {
			first, breakpoint := p.firstToRise(efficiency, tolerance)
			bids[first.index] += room / p.items[first.index].Quantity
			return breakpoint - room/(tolerance*first.weight)
		}
		step := (room - taken) / weight
		for i := range p.risky {
			if r := &p.risky[i]; bids[r.index] > r.minimum {
				bids[r.index] = max(r.minimum, bids[r.index]+r.reach*step)
			}
		}
		if multiplier -= step / tolerance; math.Abs(room-taken) <= 1e-13*room {
			break
		}
	}
	return multiplier
}

// firstToRise returns the risky item that leaves its minimum at the highest multiplier.
func (p *Problem) firstToRise(efficiency, tolerance float64) (first *riskyItem, breakpoint float64) {
	breakpoint = math.Inf(-1)
	for i := range p.risky {
		r := &p.risky[i]
		if at := r.ratio + (efficiency*r.cost-r.minimum)/(tolerance*r.reach); first == nil || at > breakpoint {
			first, breakpoint = r, at
		}
	}
	return first, breakpoint
}

// Slope holds the derivatives of one unit bid.
type Slope struct{ ByScore, ByEfficiency, ByRiskAversion float64 }

// Slopes writes the derivatives of the unit bids that Solve returned with s. At
// a kink they are those of the side on which no item leaves a bound.
func (p *Problem) Slopes(s Solution, bids []float64, slopes []Slope) {
	clear(slopes[:len(p.items)])
	// rest is the derivative of the score that is left if the multiplier stays.
	rest, weight, linear := Slope{ByScore: 1}, 0.0, &p.neutral
	if s.riskAversion > 0 {
		linear = &p.riskless
		for i := range p.risky {
			if r := &p.risky[i]; p.isFree(i, bids) {
				direct := Slope{0, r.cost, -(bids[r.index] - s.efficiency*r.cost) / s.riskAversion}
				slopes[r.index], weight = direct, weight+r.weight
				rest.add(-p.items[r.index].Quantity, direct)
			}
		}
	}
	if s.absorbing && p.bounds != nil {
		p.shareAmongLinear(s, rest, bids, slopes)
		return
	}
	if s.absorbing {
		for k, i := range linear.indices {
			slopes[i].add(linear.rates[k], rest)
		}
		return
	}
	for i := range p.risky {
		if r := &p.risky[i]; p.isFree(i, bids) {
			slopes[r.index].add(r.reach/weight, rest)
		}
	}
}

func (s *Slope) add(factor float64, other Slope) {
	s.ByScore += factor * other.ByScore
	s.ByEfficiency += factor * other.ByEfficiency
	s.ByRiskAversion += factor * other.ByRiskAversion
}

// isFree reports whether the bid on risky item k lies between its bounds.
func (p *Problem) isFree(k int, bids []float64) bool {
	bid := bids[p.risky[k].index]
	return bid > p.risky[k].minimum && (p.bounds == nil || bid < p.bounds.risky[k])
}
