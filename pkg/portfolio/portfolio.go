// Package portfolio solves a bidder's problem in a scaling auction: how to
// spread a score over unit bids when the final quantities are uncertain. It is
// problem (5) of Bolotnyy and Vasserman, "Scaling Auctions as Insurance":
//
//	maximise   Σ Expected·(b − α·Cost) − γ/2 · Variance·(b − α·Cost)²
//	subject to Σ Quantity·b = score and Minimum ≤ b ≤ maximum,
//
// for a bidder with efficiency α and constant absolute risk aversion γ.
// [New] makes a problem without maxima, and [NewBounded] one with them.
package portfolio

import (
	"errors"
	"fmt"
	"math"
)

// Item is one line of a project.
type Item struct {
	// Quantity is the buyer's estimate, by which the unit bid is scored.
	Quantity float64
	// Expected and Variance are the bidder's belief about the final quantity.
	Expected, Variance float64
	// Cost is the unit cost at efficiency 1.
	Cost float64
	// Minimum is the lowest unit bid allowed, and the only one if Fixed is set.
	Minimum float64
	Fixed   bool
}

// Problem is a list of items, ready to be solved for any bidder and score. It is
// safe for concurrent use.
type Problem struct {
	items []Item
	// risky holds the items that are neither fixed nor without variance.
	risky []riskyItem
	// centre is subtracted from every ratio of expected to estimated quantity. It is
	// that of the safest item, whose bid would otherwise lose the most digits.
	centre float64
	all    sums
	// riskless are the items that take what is left of the score when bidders
	// are risk averse, and neutral those that do when they are not.
	riskless, neutral absorbers
	lowest            float64
	// bounds is nil if no item has a maximum.
	bounds *bounds
}

// riskyItem bids α·cost + reach·(ratio − multiplier)/γ, unless that is below its minimum.
type riskyItem struct {
	cost, minimum, reach, ratio float64
	sums
	index int
}

// sums add up to the score of some items above their minimums:
// α·value − floor + (pull − weight·multiplier)/γ.
type sums struct{ value, floor, pull, weight float64 }

// absorbers are the items of a linear objective that pay most per unit of score.
type absorbers struct {
	ratio   float64
	indices []int
	// rates are the rises of their unit bids per unit of score.
	rates []float64
}

// ErrInfeasible means that no unit bids add up to the score.
var ErrInfeasible = errors.New("the score is below the total of the minimum unit bids")

// aboveHighestError is ErrInfeasible at the other end.
type aboveHighestError struct{}

func (aboveHighestError) Error() string {
	return "the score is above the total of the maximum unit bids"
}
func (aboveHighestError) Is(target error) bool { return target == ErrInfeasible }

var (
	errBidder = errors.New("the score, the efficiency and the risk aversion must be finite, and the last not negative")
	errRange  = errors.New("the unit bids overflow; rescale the money or the quantities")
)

// New checks and copies the items.
func New(items []Item) (*Problem, error) {
	p := &Problem{items: append([]Item(nil), items...), risky: make([]riskyItem, 0, len(items))}
	heaviest := 0.0
	for i, item := range items {
		switch {
		case !finite(item.Quantity + item.Expected + item.Variance + item.Cost + item.Minimum):
			return nil, fmt.Errorf("item %d has a value that is not a finite number", i+1)
		case item.Quantity < 0 || item.Quantity == 0 && !item.Fixed:
			return nil, fmt.Errorf("item %d has the estimated quantity %v; it must be above 0", i+1, item.Quantity)
		case item.Variance < 0:
			return nil, fmt.Errorf("item %d has the variance %v; it cannot be negative", i+1, item.Variance)
		}
		p.lowest += item.Quantity * item.Minimum
		if item.Fixed || item.Variance == 0 {
			continue
		}
		r := riskyItem{cost: item.Cost, minimum: item.Minimum, reach: item.Quantity / item.Variance, ratio: item.Expected / item.Quantity, index: i}
		r.sums = sums{value: item.Quantity * item.Cost, floor: item.Quantity * item.Minimum, weight: item.Quantity * r.reach}
		if r.weight > heaviest {
			heaviest, p.centre = r.weight, r.ratio
		}
		p.risky = append(p.risky, r)
	}
	for i := range p.risky {
		r := &p.risky[i]
		r.ratio -= p.centre
		r.pull = r.weight * r.ratio
		p.all = p.all.plus(r.sums)
	}
	p.riskless = findAbsorbers(items, func(item *Item) bool { return item.Variance == 0 })
	p.neutral = findAbsorbers(items, func(*Item) bool { return true })
	if p.neutral.indices == nil {
		return nil, errors.New("no item has a price that the bidder may choose")
	}
	return p, nil
}

func finite(x float64) bool { return x-x == 0 }

func (s sums) plus(t sums) sums {
	return sums{s.value + t.value, s.floor + t.floor, s.pull + t.pull, s.weight + t.weight}
}

// findAbsorbers shares a tie in proportion to cost, or equally if a cost is not positive.
func findAbsorbers(items []Item, linear func(*Item) bool) absorbers {
	a := absorbers{ratio: math.Inf(-1)}
	for i := range items {
		item := &items[i]
		if item.Fixed || !linear(item) {
			continue
		}
		if ratio := item.Expected / item.Quantity; ratio > a.ratio {
			a.ratio, a.indices = ratio, append(a.indices[:0], i)
		} else if ratio == a.ratio {
			a.indices = append(a.indices, i)
		}
	}
	total, costly := 0.0, true
	for _, i := range a.indices {
		total, costly = total+items[i].Quantity*items[i].Cost, costly && items[i].Cost > 0
	}
	for _, i := range a.indices {
		if costly {
			a.rates = append(a.rates, items[i].Cost/total)
		} else {
			a.rates = append(a.rates, 1/(float64(len(a.indices))*items[i].Quantity))
		}
	}
	return a
}

// LowestScore returns the score of the minimum unit bids.
func (p *Problem) LowestScore() float64 { return p.lowest }
