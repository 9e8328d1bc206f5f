package portfolio

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// bounds are the highest unit bids of a problem that has any.
type bounds struct {
	// maxima stands beside Problem.items, and risky beside Problem.risky.
	maxima, risky []float64
	highest       float64
	// riskless and neutral are as in Problem, but list all such items, since the best may fill up.
	riskless, neutral []linearItem
}

// linearItem has a linear objective. Such items are sorted by falling ratio into tiers of equal
// ratio, and within a tier in the order in which they fill up.
type linearItem struct {
	index int
	// ratio is of the expected to the estimated quantity, and room the most score that the item can take.
	ratio, room, weight float64
	// The rest count this item and the later ones of its tier.
	tierSize             int
	tierRoom, tierWeight float64
}

// NewBounded is New with a highest unit bid for each item, such as a cap on mobilization.
// An item without one has +Inf. That of a Fixed item is not read.
func NewBounded(items []Item, maxima []float64) (*Problem, error) {
	if len(maxima) != len(items) {
		return nil, fmt.Errorf("there are %d maxima for %d items", len(maxima), len(items))
	}
	items = slices.Clone(items)
	b, capped := &bounds{maxima: slices.Clone(maxima)}, false
	for i := range items {
		item := &items[i]
		if !item.Fixed && !(maxima[i] >= item.Minimum) {
			return nil, fmt.Errorf("item %d has the maximum %v; it cannot be below the minimum, %v", i+1, maxima[i],
				item.Minimum)
		}
		if item.Fixed || maxima[i] == item.Minimum {
			item.Fixed, b.maxima[i] = true, item.Minimum
		}
		capped = capped || !item.Fixed && finite(maxima[i])
		b.highest += item.Quantity * b.maxima[i]
	}
	p, err := New(items)
	if err != nil || !capped {
		return p, err
	}
	b.risky = make([]float64, len(p.risky))
	for k, r := range p.risky {
		b.risky[k] = maxima[r.index]
	}
	b.neutral = sortLinear(items, maxima)
	for _, l := range b.neutral {
		if items[l.index].Variance == 0 {
			b.riskless = append(b.riskless, l)
		}
	}
	sumTiers(b.neutral)
	sumTiers(b.riskless)
	p.bounds = b
	return p, nil
}

// HighestScore returns the score of the highest unit bids, which is +Inf unless every item has one.
func (p *Problem) HighestScore() float64 {
	if p.bounds == nil {
		return math.Inf(1)
	}
	return p.bounds.highest
}

// sortLinear weighs items by their cost, or equally if a cost is not positive.
func sortLinear(items []Item, maxima []float64) []linearItem {
	costly := !slices.ContainsFunc(items, func(item Item) bool { return !item.Fixed && item.Cost <= 0 })
	linear := make([]linearItem, 0, len(items))
	for i, item := range items {
		if item.Fixed {
			continue
		}
		l := linearItem{index: i, ratio: item.Expected / item.Quantity,
			room: item.Quantity * (maxima[i] - item.Minimum), weight: 1}
		if costly {
			l.weight = item.Quantity * item.Cost
		}
		linear = append(linear, l)
	}
	slices.SortFunc(linear, func(a, b linearItem) int {
		return cmp.Or(cmp.Compare(b.ratio, a.ratio), cmp.Compare(a.room/a.weight, b.room/b.weight), a.index-b.index)
	})
	return linear
}

func sumTiers(linear []linearItem) {
	var later linearItem
	for k := len(linear) - 1; k >= 0; k-- {
		l := &linear[k]
		if later.ratio != l.ratio {
			later = linearItem{}
		}
		l.tierSize, l.tierRoom, l.tierWeight = later.tierSize+1, later.tierRoom+l.room, later.tierWeight+l.weight
		later = *l
	}
}

// fill shares an amount of the score within a tier, by weight and as far as each item has room.
func (p *Problem) fill(tier []linearItem, amount float64, bids []float64) {
	for _, l := range tier {
		share := amount * l.weight / l.tierWeight
		if share >= l.room {
			bids[l.index], share = p.bounds.maxima[l.index], l.room
		} else {
			bids[l.index] += share / p.items[l.index].Quantity
		}
		amount = max(amount-share, 0)
	}
}

// placing is the risky items' bids at one multiplier, from which centre is subtracted.
type placing struct {
	multiplier float64
	// free adds up the items between their bounds. capped is the score that those at their maximum
	// take, and taken that of all.
	free          sums
	capped, taken float64
}

// spreadBounded is spread with maxima. The multiplier falls from tier to tier of the linear items,
// each filling up in turn, until the score is used: by a tier, or by the risky items between two.
// With an infinite tolerance all items are linear.
func (p *Problem) spreadBounded(room, efficiency, tolerance float64, bids []float64) (multiplier float64, absorbing bool) {
	linear, averse := p.bounds.neutral, finite(tolerance) && len(p.risky) > 0
	if averse {
		linear = p.bounds.riskless
	}
	low, high := math.Inf(-1), math.Inf(1)
	at := placing{multiplier: math.NaN(), free: p.all}
	for len(linear) > 0 {
		tier := linear[:linear[0].tierSize]
		linear = linear[len(tier):]
		if averse {
			at = p.placeBounded(efficiency, tolerance, tier[0].ratio-p.centre, bids)
		}
		if at.taken > room {
			low = at.multiplier
			break
		}
		if at.taken+tier[0].tierRoom >= room || !averse && len(linear) == 0 {
			p.fill(tier, room-at.taken, bids)
			return tier[0].ratio, true
		}
		for _, l := range tier {
			bids[l.index] = p.bounds.maxima[l.index]
		}
		room, high = room-tier[0].tierRoom, at.multiplier
	}
	return p.search(at, low, high, room, efficiency, tolerance, bids) + p.centre, false
}

// search finds the multiplier at which the risky items take room. What they take is piecewise linear
// but no longer convex, so Newton's method is kept within a bracket (Cominetti, Mascarenhas and Silva
// 2014). It is exact once a step moves no item to or from a bound.
func (p *Problem) search(at placing, low, high, room, efficiency, tolerance float64, bids []float64) float64 {
	for {
		next := (at.free.pull - (room-at.capped+at.free.floor-efficiency*at.free.value)/tolerance) / at.free.weight
		if next == at.multiplier {
			break
		}
		if !(next > low && next < high) {
			if !finite(high - low) {
				least, most := p.bracket(room, efficiency, tolerance)
				low, high = min(max(low, least), high), max(min(high, most), low)
			}
			next = (low + high) / 2
		}
		at = p.placeBounded(efficiency, tolerance, next, bids)
		if math.Abs(room-at.taken) <= 1e-13*room {
			return next
		}
		if !(next > low && next < high) {
			break
		}
		if at.taken > room {
			low = next
		} else {
			high = next
		}
	}
	return p.polishBounded(room, efficiency, tolerance, at.multiplier, bids)
}

// bracket returns a multiplier at which the risky items take room or all that they can, and one at which
// they take nothing.
func (p *Problem) bracket(room, efficiency, tolerance float64) (low, high float64) {
	low, high = math.Inf(1), math.Inf(-1)
	for k := range p.risky {
		r := &p.risky[k]
		most := min(p.bounds.risky[k], r.minimum+room/p.items[r.index].Quantity)
		low = min(low, r.ratio+(efficiency*r.cost-most)/(tolerance*r.reach))
		high = max(high, r.ratio+(efficiency*r.cost-r.minimum)/(tolerance*r.reach))
	}
	return low, high
}

func (p *Problem) placeBounded(efficiency, tolerance, multiplier float64, bids []float64) placing {
	var free sums
	var capped, taken float64
	maxima := p.bounds.risky[:len(p.risky)]
	for k := range p.risky {
		r := &p.risky[k]
		skew := tolerance * (r.ratio - multiplier)
		switch bid := efficiency*r.cost + r.reach*skew; {
		case bid <= r.minimum:
			bids[r.index] = r.minimum
		case bid >= maxima[k]:
			bids[r.index] = maxima[k]
			capped += p.items[r.index].Quantity * (maxima[k] - r.minimum)
		default:
			bids[r.index] = bid
			free = free.plus(r.sums)
			taken += efficiency*r.value - r.floor + r.weight*skew
		}
	}
	return placing{multiplier, free, capped, capped + taken}
}

// polishBounded is polish with maxima. An item may also leave a bound that the multiplier reaches but for rounding.
func (p *Problem) polishBounded(room, efficiency, tolerance, multiplier float64, bids []float64) float64 {
	for range len(p.risky) + 2 {
		gap := room
		for k := range p.risky {
			r := &p.risky[k]
			gap -= p.items[r.index].Quantity * (bids[r.index] - r.minimum)
		}
		moves := func(k int) bool {
			r, most := &p.risky[k], p.bounds.risky[k]
			bid, wanted := bids[r.index], efficiency*r.cost+r.reach*tolerance*(r.ratio-multiplier)
			blur := 1e-13 * (math.Abs(efficiency*r.cost) + r.reach*tolerance*(math.Abs(r.ratio)+math.Abs(multiplier)))
			if gap > 0 {
				return bid < most && (bid > r.minimum || wanted+blur >= r.minimum)
			}
			return bid > r.minimum && (bid < most || wanted-blur <= most)
		}
		weight := 0.0
		for k := range p.risky {
			if moves(k) {
				weight += p.risky[k].weight
			}
		}
		if weight == 0 || math.Abs(gap) <= 1e-13*room {
			break
		}
		for k := range p.risky {
			if r := &p.risky[k]; moves(k) {
				bids[r.index] = min(max(bids[r.index]+r.reach*gap/weight, r.minimum), p.bounds.risky[k])
			}
		}
		multiplier -= gap / weight / tolerance
	}
	return multiplier
}

// shareAmongLinear adds a derivative of the score to the items of the marginal tier that have room.
func (p *Problem) shareAmongLinear(s Solution, rest Slope, bids []float64, slopes []Slope) {
	linear := p.bounds.riskless
	if s.riskAversion == 0 {
		linear = p.bounds.neutral
	}
	weight := 0.0
	for _, l := range linear {
		if l.ratio == s.ByScore && bids[l.index] < p.bounds.maxima[l.index] {
			weight = max(weight, l.tierWeight)
			slopes[l.index].add(l.weight/(weight*p.items[l.index].Quantity), rest)
		}
	}
}
