package maths

import (
	"cmp"
	"context"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/pkg/equilibrium"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

// Markups describe the winner's markup, as a share of its bid, where the equilibrium is played in some auctions.
// Weighted is the expected markup in money over the expected payment.
type Markups struct{ Median, Mean, Weighted float64 }

// MarkupTally adds up Markups over games.
type MarkupTally struct {
	// steps spread each award's chance evenly over the markups that are nearer to its own than to another's.
	steps                        []markupStep
	weight, sum, profit, payment float64
	awards                       []equilibrium.Award
}

type markupStep struct{ from, to, chance float64 }

// Add counts a game's equilibrium in that many auctions, in which bids of 1 are worth that much in all.
func (t *MarkupTally) Add(solution *equilibrium.Solution, auctions, worth float64) {
	markup := func(a equilibrium.Award) float64 { return 1 - a.Cost/a.Bid }
	t.awards = t.awards[:0]
	solution.Awards(func(a equilibrium.Award) {
		if a.Probability > 1e-9 {
			t.awards = append(t.awards, a)
		}
	})
	slices.SortStableFunc(t.awards, func(a, b equilibrium.Award) int { return cmp.Compare(a.Type, b.Type) })
	for i, a := range t.awards {
		own, chance := markup(a), auctions*a.Probability
		t.weight, t.sum = t.weight+chance, t.sum+chance*own
		t.profit, t.payment = t.profit+worth*a.Probability*(a.Bid-a.Cost), t.payment+worth*a.Probability*a.Bid
		ends := [2]float64{own, own}
		for side, j := range [2]int{i - 1, i + 1} {
			if j >= 0 && j < len(t.awards) && t.awards[j].Type == a.Type {
				other := t.awards[j]
				ends[side] += (markup(other) - own) * a.Probability / (a.Probability + other.Probability)
			}
		}
		t.steps = append(t.steps, markupStep{min(ends[0], ends[1]), max(ends[0], ends[1]), chance})
	}
}

// Markups returns those of the games so far.
func (t *MarkupTally) Markups() Markups {
	excess := func(markup float64) float64 {
		below := 0.0
		for _, s := range t.steps {
			if markup >= s.to {
				below += s.chance
			} else if markup > s.from {
				below += s.chance * (markup - s.from) / (s.to - s.from)
			}
		}
		return below/t.weight - 0.5
	}
	mean := t.sum / t.weight
	// By Markov's inequality the median is below twice the mean.
	median := numeric.Root(excess, 0, 2*mean, -0.5, excess(2*mean), 1e-4*mean)
	return Markups{median, mean, t.profit / t.payment}
}

// FirstCostLevel places the first type's mean cost among HeadlineNames.
const FirstCostLevel = 3

// HeadlineNames names the outcomes of HeadlineKind: the Markups, then each type's mean cost as a share of the scale.
func HeadlineNames(types []string) []string {
	names := []string{"winner_markup_median", "winner_markup_mean", "winner_markup_weighted"}
	for _, name := range types {
		names = append(names, "cost_level["+name+"]")
	}
	return names
}

// HeadlineKind gives what each draw of a ReviewInput implies for the design's auctions.
var HeadlineKind = grid.Register("first-price/headline", func(encoded []byte) (grid.Func, error) {
	var input ReviewInput
	if err := codec.Decode(encoded, &input); err != nil {
		return nil, err
	}
	l := NewLayout(input.Design).forLikelihood()
	var starts []*atlas
	for _, g := range l.Groups() {
		starts = append(starts, newAtlas(l, g, input.Reference))
	}
	return func(_ context.Context, draw, _ int, cells []grid.Cell) error {
		return l.headline(input.Draws[draw], starts, cells[0].Outcomes)
	}, nil
})

func (l *Layout) headline(x []float64, starts []*atlas, out []float64) error {
	p := l.spare.Get().(*Primitives)
	defer l.spare.Put(p)
	if !p.moveTo(x) {
		return errOutOfRange
	}
	u := l.MeanLaw(x)
	usual := u.Mean()
	for k := range l.Types {
		mean, _ := dist.Moments(&p.costs[k])
		out[FirstCostLevel+k] = mean * usual
	}
	var tally MarkupTally
	for _, start := range starts {
		g, worth := start.group, 0.0
		if !p.field(g.Lineup, g.shape) {
			return errOutOfRange
		}
		solution, err := p.solver.SolveNear(p.game, start.near(p))
		if err != nil {
			return err
		}
		for _, index := range g.Auctions {
			u = l.LawOf(x, &l.Auctions[index])
			worth += l.Auctions[index].Scale * u.Mean()
		}
		tally.Add(solution, float64(len(g.Auctions)), worth)
	}
	m := tally.Markups()
	out[0], out[1], out[2] = m.Median, m.Mean, m.Weighted
	return nil
}
