package firstprice

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/firstprice/maths"
	"github.com/lowbid-project/lowbid/internal/model/policy"
	"github.com/lowbid-project/lowbid/internal/report"
)

type typeReserve struct {
	scope
	reserves
}

const (
	// searchDraws is the number of draws by which the search ranks reserves.
	searchDraws = 12
	// The search moves reserves by a step that halves from the first to below the last.
	firstStep, lastStep = 0.16, 0.005
	maxMoves            = 40
)

func (p *typeReserve) Run(ctx context.Context, session model.Session) (model.Table, report.Document, error) {
	b, err := p.open(session)
	if err != nil {
		return failed(err)
	}
	levels, err := p.levels(b)
	if err != nil {
		return failed(err)
	}
	common, best, err := b.searchReserves(ctx, levels)
	if err != nil {
		return failed(err)
	}
	q := b.question("A reserve price for each type")
	for _, name := range b.Types {
		q.Keys = append(q.Keys, "reserve["+name+"]")
	}
	keys := func(name string, reserves []float64) []any {
		cells := []any{name}
		for _, reserve := range reserves {
			cells = append(cells, reserve)
		}
		return cells
	}
	q.Add(maths.Rule{}, policy.Setting{Keys: keys("status quo", b.forAll(b.currentReserve())), Label: statusQuo})
	b.addReserves(q, common, false, keys("common", common)...)
	if !slices.Equal(best, common) {
		b.addReserves(q, best, false, keys("by type", best)...)
	}
	a, err := policy.Run(ctx, session, q)
	if err != nil {
		return failed(err)
	}
	b.addFallbacks(a)
	return a.Result()
}

// search holds the cheapest reserves that have been tried.
type search struct {
	*basis
	best   []float64
	lowest float64
	tried  map[string]bool
}

func (s *search) try(ctx context.Context, step string, candidates [][]float64) (improved bool, _ error) {
	q := s.question("")
	q.Evaluate = s.evaluator(searchDraws, true)
	for _, reserves := range candidates {
		if key := fmt.Sprint(reserves); !s.tried[key] {
			s.tried[key] = true
			q.Add(maths.Rule{Reserves: reserves}, policy.Setting{})
		}
	}
	if len(q.Rules) == 0 {
		return false, nil
	}
	c, err := policy.Compare(ctx, q, step)
	for i := 0; err == nil && i < len(q.Rules); i++ {
		if mean := c.Level(i, maths.Payment).Mean; c.Failed(i) == 0 && mean < s.lowest-1e-7 {
			s.lowest, s.best, improved = mean, q.Rules[i].Reserves, true
		}
	}
	return improved, err
}

// searchReserves returns the best common reserve among the levels, and the best
// reserves by type that a pattern search from there finds within their range.
func (b *basis) searchReserves(ctx context.Context, levels []float64) (common, best []float64, _ error) {
	s := &search{basis: b, lowest: math.Inf(1), tried: map[string]bool{}}
	var candidates [][]float64
	for _, level := range slices.Backward(slices.Sorted(slices.Values(levels))) {
		candidates = append(candidates, b.forAll(level))
	}
	if _, err := s.try(ctx, "common", candidates); err != nil {
		return nil, nil, err
	}
	common = s.best
	if common == nil {
		return nil, nil, fmt.Errorf("no common reserve could be evaluated under all %d draws of the search; "+
			"the reserve policy shows which fail", searchDraws)
	}
	for step, move := firstStep, 0; step >= lastStep && move < maxMoves && len(b.Types) > 1; move++ {
		candidates = nil
		for i := range 2 * len(s.best) {
			moved := slices.Clone(s.best)
			level := math.Round(1e6*(moved[i/2]+step*float64(2*(i%2)-1))) / 1e6
			moved[i/2] = min(max(level, slices.Min(levels)), slices.Max(levels))
			candidates = append(candidates, moved)
		}
		improved, err := s.try(ctx, fmt.Sprint("search-", move+1), candidates)
		if err != nil {
			return nil, nil, err
		}
		if !improved {
			step /= 2
		}
	}
	return common, s.best, nil
}
