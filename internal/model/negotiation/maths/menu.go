package maths

import "math"

// atom is an outcome, or several with much the same likelihood ratio l. The
// menu depends on outcomes through l alone.
type atom struct {
	high       float64 // its probability for a high-cost seller
	difference float64 // that, less its probability for a low-cost one
	gap        float64 // 1 − l
}

func newAtom(high, low float64) atom { return atom{high, high - low, 1 - low/high} }

// seller has the utility ψ(r) = τ(1 − exp(−r/τ)) of a reward r, and bears no reward below a limit.
type seller struct {
	tolerance, limit float64
	// leastTilt is exp(limit/τ) − 1, and limitUtility ψ(limit).
	leastTilt, limitUtility float64
}

func newSeller(tolerance, limit float64) seller {
	return seller{tolerance, limit, math.Expm1(limit / tolerance), -tolerance * math.Expm1(-limit/tolerance)}
}

// reward is r(s) of Theorem 3.1, given the odds of min(π, π̃). In those terms
// 1/ψ′(r) = 1 + odds·(1 − l), which stays exact for a nearly risk-neutral seller.
func (s seller) reward(odds, gap float64) float64 {
	switch tilt := odds * gap; {
	case !(tilt > s.leastTilt):
		return s.limit
	case math.Abs(tilt) < 1e-3: // the usual case, and several times faster
		return s.tolerance * tilt * (1 - tilt*(1.0/2-tilt*(1.0/3-tilt*(1.0/4-tilt*(1.0/5)))))
	default:
		return s.tolerance * math.Log1p(tilt)
	}
}

func (s seller) meanReward(odds float64, atoms []atom) (mean float64) {
	for _, a := range atoms {
		mean += a.high * s.reward(odds, a.gap)
	}
	return mean
}

// screen describes the rewards of the high-cost contract.
type screen struct {
	odds float64
	// value is their worth to a high-cost seller, and deterrent how much less
	// they are worth to a low-cost one.
	value, deterrent float64
}

func (s screen) plus(factor, value, deterrent float64) screen {
	return screen{s.odds, s.value + factor*value, s.deterrent + factor*deterrent}
}

// stepped takes one step of Newton's method towards the best screen.
func (s screen) stepped(slope screen, share, extraCost float64) screen {
	next := min(s.odds+(extraCost-s.deterrent)/slope.deterrent, share/(1-share))
	step := next - s.odds
	return screen{next, s.value + step*slope.value, min(extraCost, s.deterrent+step*slope.deterrent)}
}

// screenAt also returns the derivatives by the odds.
func (s seller) screenAt(odds float64, atoms []atom) (at, slope screen) {
	var free, freeSlope, bound screen
	for _, a := range atoms {
		if tilt := odds * a.gap; tilt > s.leastTilt {
			marginal := 1 / (1 + tilt)
			utility, rise := tilt*marginal, a.gap*marginal*marginal
			free.value += utility * a.high
			free.deterrent += utility * a.difference
			freeSlope.value += rise * a.high
			freeSlope.deterrent += rise * a.difference
		} else {
			bound.value += a.high
			bound.deterrent += a.difference
		}
	}
	return screen{odds, s.tolerance*free.value + s.limitUtility*bound.value, s.tolerance*free.deterrent + s.limitUtility*bound.deterrent},
		screen{1, s.tolerance * freeSlope.value, s.tolerance * freeSlope.deterrent}
}

// Relative steps at which bestScreen stops. Its error is about their square.
const (
	exactStep = 1e-12
	fineStep  = 1e-7
	roughStep = 1e-2
)

// oddsSearch solves the buyer's problem for a share of low-cost sellers whose initial cost is lower by extraCost. The
// odds are those of the share, or less if that already takes the whole rent. It is Newton's method in a bracket.
type oddsSearch struct{ share, extraCost, odds, low, high float64 }

// newOddsSearch starts from guess if that is positive.
func (s seller) newOddsSearch(share, extraCost, guess float64) oddsSearch {
	if !(guess > 0) {
		guess = extraCost / s.tolerance
	}
	return oddsSearch{share, extraCost, min(guess, share/(1-share)), 0, math.Inf(1)}
}

// advance takes the screen at the present odds, and moves them. It returns the best screen once it is done.
func (o *oddsSearch) advance(at, slope screen, lastStep float64) (best screen, done bool) {
	top, rent := o.share/(1-o.share), o.extraCost-at.deterrent
	if o.odds == top && rent >= 0 || math.IsNaN(rent) {
		return at, true
	}
	if rent > 0 {
		o.low = o.odds
	} else {
		o.high = o.odds
	}
	switch next := min(o.odds+rent/slope.deterrent, top); {
	case math.Abs(next-o.odds) <= lastStep*o.odds:
		best = at.stepped(slope, o.share, o.extraCost)
		o.odds = best.odds
		return best, true
	case next > o.low && next < o.high:
		o.odds = next
	case o.low == 0:
		o.odds *= min(0.5, o.extraCost/at.deterrent)
	default:
		o.odds = math.Sqrt(o.low * min(o.high, top))
	}
	return at, false
}

const mostOddsSteps = 200

func (s seller) bestScreen(share, extraCost float64, atoms []atom, guess, lastStep float64) (best screen) {
	search, done := s.newOddsSearch(share, extraCost, guess), false
	for steps := 0; steps < mostOddsSteps && !done; steps++ {
		at, slope := s.screenAt(search.odds, atoms)
		best, done = search.advance(at, slope, lastStep)
	}
	return best
}

// rentShare is the part of a lone low-cost seller's rent that a low-cost winner keeps among n bids.
func rentShare(share float64, bids int) float64 {
	logHigh := math.Log1p(-share)
	return share * math.Exp(float64(bids-1)*logHigh) / -math.Expm1(float64(bids)*logHigh)
}
