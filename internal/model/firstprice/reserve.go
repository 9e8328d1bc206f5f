package firstprice

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/firstprice/maths"
	"github.com/lowbid-project/lowbid/internal/report"
)

// reserves are the settings of the policies that try reserve prices.
type reserves struct {
	Grid     model.Range `toml:"grid" help:"reserves to try, as shares of the reserve or estimate: FROM:TO:STEP or a list"`
	Fallback float64     `toml:"fallback" help:"price paid when nobody bids, as a share of the reserve (default 1) or of the estimate (no default)"`
}

// levels checks the settings, fills in their defaults, and returns the reserves to try.
func (r *reserves) levels(t *trial) ([]float64, error) {
	switch {
	case t.data.Scale == bids.NoScale:
		return nil, usage.Errorf("a reserve is set as a share of the reserve or the estimate, and the data have neither; fit again with --estimate")
	case r.Fallback == 0 && !t.Capped:
		return nil, usage.Errorf("these auctions had no reserve, so the advice depends on what the buyer pays when nobody bids; " +
			"give that price as a share of the estimate, such as --fallback 1.5")
	case !(r.Fallback >= 0 && r.Fallback < 1000):
		return nil, usage.Errorf("--fallback is %g; give a positive share of %s, such as 1.5", r.Fallback, scaleName(t.data))
	case r.Fallback == 0:
		r.Fallback = 1
	}
	if r.Grid == "" {
		r.Grid = map[bool]model.Range{true: "0.15:1:0.01", false: "0.5:2:0.025"}[t.Capped]
	}
	t.fallback = r.Fallback
	levels, err := r.Grid.Values()
	if err != nil {
		return nil, err
	}
	switch {
	case slices.Min(levels) <= 0:
		return nil, usage.Errorf("--grid has %g; a reserve must be a positive share of %s", slices.Min(levels), scaleName(t.data))
	case t.Capped && slices.Max(levels) > 1:
		return nil, usage.Errorf("--grid has %g, but the data say nothing of firms with costs above today's reserve; end it at 1", slices.Max(levels))
	}
	return levels, nil
}

// currentReserve is the status quo's value in tables.
func (t *trial) currentReserve() float64 {
	if t.Capped {
		return 1
	}
	return math.NaN()
}

// ladder is the status quo, followed by one common reserve after another.
type ladder struct {
	rules    []maths.Rule
	settings [][]any
	names    []string
	curve    curve
}

func (t *trial) ladder(levels []float64, secondPrice bool) *ladder {
	l := &ladder{rules: []maths.Rule{{}}, settings: [][]any{{t.currentReserve()}}, names: []string{statusQuo}}
	if !secondPrice {
		l.names[0] = map[bool]string{true: "today's reserve", false: "today's lack of a reserve"}[t.Capped]
	}
	for _, level := range levels {
		if level == t.currentReserve() && !secondPrice {
			l.curve.add(level, 0)
			continue
		}
		name := t.reserveName([]float64{level})
		if secondPrice {
			name = "second price with " + name
		}
		l.curve.add(level, len(l.rules))
		l.rules = append(l.rules, maths.Rule{Reserves: slices.Repeat([]float64{level}, len(t.Types)), SecondPrice: secondPrice})
		l.settings, l.names = append(l.settings, []any{level}), append(l.names, name)
	}
	return l
}

type commonReserve struct {
	scope
	reserves
}

func (p *commonReserve) Run(ctx context.Context, session model.Session) (model.Table, report.Document, error) {
	return p.run(ctx, session, p.advise)
}

func (p *commonReserve) advise(ctx context.Context, t *trial) (*result, error) {
	levels, err := p.levels(t)
	if err != nil {
		return nil, err
	}
	l := t.ladder(levels, false)
	c, err := t.compare(ctx, "rules", l.rules, t.draws, false)
	if err != nil {
		return nil, err
	}
	c.Settings = l.settings
	document := t.advice(c, "reserve", "A reserve price", l.names, t.curvePanels(c, "reserve over "+scaleName(t.data), []curve{l.curve}, maths.Payment, maths.Awarded, maths.Efficient)...)
	if best := c.Cheapest(); best > 0 && len(levels) > 1 && l.rules[best].Reserves[0] == slices.Min(levels) {
		document.Warnings = append(document.Warnings, report.Warning{Text: "The cheapest reserve is the lowest one tried, so a still lower one may be cheaper. Check that the fallback price is realistic, or widen --grid."})
	}
	t.addFallbacks(&document, c, l.names)
	return &result{comparison: c, document: document}, nil
}

type secondPricePolicy struct {
	scope
	reserves
}

func (p *secondPricePolicy) Run(ctx context.Context, session model.Session) (model.Table, report.Document, error) {
	return p.run(ctx, session, p.advise)
}

func (p *secondPricePolicy) advise(ctx context.Context, t *trial) (*result, error) {
	l := t.ladder(nil, true)
	if p.Grid == "" {
		l.rules, l.settings, l.names = append(l.rules, maths.Rule{SecondPrice: true}), append(l.settings, []any{t.currentReserve()}), append(l.names, "second price")
	} else {
		levels, err := p.levels(t)
		if err != nil {
			return nil, err
		}
		l = t.ladder(levels, true)
	}
	c, err := t.compare(ctx, "rules", l.rules, t.draws, false)
	if err != nil {
		return nil, err
	}
	c.Keys, c.Settings = []string{"value", "setting"}, l.settings
	for i := range c.Settings {
		c.Settings[i] = append(c.Settings[i], []string{"first-price", "second-price"}[min(i, 1)])
	}
	if p.Grid == "" {
		return &result{comparison: c, document: t.advice(c, "second-price", "Second price", l.names, t.choicePanel(c, l.names))}, nil
	}
	document := t.advice(c, "second-price", "Second price", l.names, t.curvePanels(c, "reserve over "+scaleName(t.data), []curve{l.curve}, maths.Payment, maths.Awarded)...)
	t.addFallbacks(&document, c, l.names)
	return &result{comparison: c, document: document}, nil
}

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
	return p.run(ctx, session, p.advise)
}

func (p *typeReserve) advise(ctx context.Context, t *trial) (*result, error) {
	levels, err := p.levels(t)
	if err != nil {
		return nil, err
	}
	common, best, err := t.searchReserves(ctx, levels)
	if err != nil {
		return nil, err
	}
	rules, names := []maths.Rule{{}, {Reserves: common}}, []string{statusQuo, t.reserveName(common)}
	if !slices.Equal(best, common) {
		rules, names = append(rules, maths.Rule{Reserves: best}), append(names, t.reserveName(best))
	}
	c, err := t.compare(ctx, "rules", rules, t.draws, false)
	if err != nil {
		return nil, err
	}
	for k, name := range t.Types {
		c.Keys = append(c.Keys, "reserve["+name+"]")
		for i, r := range rules {
			if k == 0 {
				c.Settings[i] = []any{[]string{"status quo", "common", "by type"}[i]}
			}
			reserve := t.currentReserve()
			if r.Reserves != nil {
				reserve = r.Reserves[k]
			}
			c.Settings[i] = append(c.Settings[i], reserve)
		}
	}
	document := t.advice(c, "type-reserve", "A reserve price for each type", names, t.choicePanel(c, []string{statusQuo, "common", "by type"}[:len(rules)]))
	t.addFallbacks(&document, c, names)
	return &result{comparison: c, document: document}, nil
}

func (t *trial) reserveName(reserves []float64) string {
	of := scaleName(t.data)
	if t.Capped {
		of = "today's"
	}
	if slices.Min(reserves) == slices.Max(reserves) {
		return fmt.Sprintf("a reserve of %s of %s", report.Percent.Of(reserves[0]), of)
	}
	var parts []string
	for k, name := range t.Types {
		parts = append(parts, report.Percent.Of(reserves[k])+" for type "+name)
	}
	return fmt.Sprintf("reserves of %s, as shares of %s", strings.Join(parts, " and "), of)
}

// searchReserves returns the best common reserve among the levels, and the best
// reserves by type that a pattern search from there finds within their range.
func (t *trial) searchReserves(ctx context.Context, levels []float64) (common, best []float64, _ error) {
	lowest, tried := math.Inf(1), map[string]bool{}
	try := func(step string, candidates []maths.Rule) (improved bool, _ error) {
		c, err := t.compare(ctx, step, candidates, searchDraws, true)
		for i := 0; err == nil && i < len(candidates); i++ {
			tried[fmt.Sprint(candidates[i].Reserves)] = true
			if mean := c.Level(i, maths.Payment).Mean; c.Failed(i) == 0 && mean < lowest-1e-7 {
				lowest, best, improved = mean, candidates[i].Reserves, true
			}
		}
		return improved, err
	}
	var candidates []maths.Rule
	for _, level := range slices.Backward(slices.Sorted(slices.Values(levels))) {
		candidates = append(candidates, maths.Rule{Reserves: slices.Repeat([]float64{level}, len(t.Types))})
	}
	if _, err := try("common", candidates); err != nil {
		return nil, nil, err
	}
	if common = best; best == nil {
		return nil, nil, fmt.Errorf("no common reserve could be evaluated under all %d draws of the search; the reserve policy shows which fail", searchDraws)
	}
	for step, move := firstStep, 0; step >= lastStep && move < maxMoves && len(t.Types) > 1; move++ {
		candidates = nil
		for i := range 2 * len(best) {
			moved := slices.Clone(best)
			moved[i/2] = math.Round(1e6*(moved[i/2]+step*float64(2*(i%2)-1))) / 1e6
			if moved[i/2] = min(max(moved[i/2], slices.Min(levels)), slices.Max(levels)); !tried[fmt.Sprint(moved)] {
				candidates = append(candidates, maths.Rule{Reserves: moved})
			}
		}
		improved := false
		if len(candidates) > 0 {
			var err error
			if improved, err = try(fmt.Sprint("search-", move+1), candidates); err != nil {
				return nil, nil, err
			}
		}
		if !improved {
			step /= 2
		}
	}
	return common, best, nil
}
