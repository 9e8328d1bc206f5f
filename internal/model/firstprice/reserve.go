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
	"github.com/lowbid-project/lowbid/internal/model/policy"
	"github.com/lowbid-project/lowbid/internal/report"
)

// reserves are the settings of the policies that try reserve prices.
type reserves struct {
	Grid     model.Range `toml:"grid" help:"reserves to try, as shares of the reserve or estimate: FROM:TO:STEP or a list"`
	Fallback float64     `toml:"fallback" help:"price paid when nobody bids, as a share of the reserve (default 1) or of the estimate (no default)"`
}

// levels checks the settings, fills in their defaults, and returns the reserves to try.
func (r *reserves) levels(b *basis) ([]float64, error) {
	switch {
	case b.data.Scale == bids.NoScale:
		return nil, usage.Errorf("a reserve is set as a share of the reserve or the estimate, and the data have neither; fit again with --estimate")
	case r.Fallback == 0 && !b.Capped:
		return nil, usage.Errorf("these auctions had no reserve, so the advice depends on what the buyer pays when nobody bids; " +
			"give that price as a share of the estimate, such as --fallback 1.5")
	case !(r.Fallback >= 0 && r.Fallback < 1000):
		return nil, usage.Errorf("--fallback is %g; give a positive share of %s, such as 1.5", r.Fallback, scaleName(b.data))
	case r.Fallback == 0:
		r.Fallback = 1
	}
	if r.Grid == "" {
		r.Grid = map[bool]model.Range{true: "0.15:1:0.01", false: "0.5:2:0.025"}[b.Capped]
	}
	b.fallback = r.Fallback
	levels, err := r.Grid.Values()
	if err != nil {
		return nil, err
	}
	switch {
	case slices.Min(levels) <= 0:
		return nil, usage.Errorf("--grid has %g; a reserve must be a positive share of %s", slices.Min(levels), scaleName(b.data))
	case b.Capped && slices.Max(levels) > 1:
		return nil, usage.Errorf("--grid has %g, but the data say nothing of firms with costs above today's reserve; end it at 1", slices.Max(levels))
	}
	return levels, nil
}

// currentReserve is the status quo's value in tables.
func (b *basis) currentReserve() float64 {
	if b.Capped {
		return 1
	}
	return math.NaN()
}

func (b *basis) reserveName(reserves []float64) string {
	of := scaleName(b.data)
	if b.Capped {
		of = "today's"
	}
	if slices.Min(reserves) == slices.Max(reserves) {
		return fmt.Sprintf("a reserve of %s of %s", report.Percent.Of(reserves[0]), of)
	}
	var parts []string
	for k, name := range b.Types {
		parts = append(parts, report.Percent.Of(reserves[k])+" for type "+name)
	}
	return fmt.Sprintf("reserves of %s, as shares of %s", strings.Join(parts, " and "), of)
}

// addReserves lists a setting with a reserve for each type. Today's reserve is written as the status quo is.
func (b *basis) addReserves(q *question, reserves []float64, secondPrice bool, keys ...any) int {
	rule := maths.Rule{Reserves: reserves, SecondPrice: secondPrice}
	setting := policy.Setting{Keys: keys, Label: b.reserveName(reserves), Evidence: policy.Evidence{Of: "at or below it"}}
	if secondPrice {
		setting.Label = "second price with " + setting.Label
	} else if slices.Min(reserves) == b.currentReserve() {
		rule = maths.Rule{}
	}
	for _, a := range b.own.Auctions {
		for i, bid := range a.Bids {
			if bid <= reserves[a.Types[i]] {
				setting.Evidence.Bids++
			}
		}
	}
	return q.Add(rule, setting)
}

func (b *basis) forAll(level float64) []float64 { return slices.Repeat([]float64{level}, len(b.Types)) }

func (b *basis) reserveAxis() report.Axis {
	return report.Axis{Label: "reserve over " + scaleName(b.data), Format: report.Percent}
}

// addFallbacks shows how the advice moves with the price paid when nobody bids.
func (b *basis) addFallbacks(a *policy.Answer) {
	table := report.Table{
		Name: a.Name + "-fallback", Title: "How the advice moves with the price paid when nobody bids",
		Caption: "Among the settings above. Amounts are shares of " + scaleName(b.data) + ".",
		Columns: []report.Column{
			{Name: "Fallback price", Format: report.Percent}, {Name: "Cheapest choice"},
			{Name: "Change in payment", Format: report.Percent}, {Name: "Chance of an award", Format: report.Percent},
		},
	}
	settings := map[int]int{}
	for setting := range a.Settings {
		settings[a.Rule(setting)] = setting
	}
	mean := func(draw, rule, outcome int) float64 { return a.At(draw, settings[rule], outcome) }
	var choices []string
	for _, factor := range []float64{0.8, 1, 1.25, 1.5, 2} {
		other := a.WithMeans(withFallback(mean, (factor-1)*b.fallback))
		best := other.Cheapest()
		choices = append(choices, a.Settings[best].Label)
		table.Rows = append(table.Rows, []report.Cell{
			report.Number(factor * b.fallback), report.Text(a.Settings[best].Label),
			report.Estimated(other.Change(best, maths.Payment)), report.Estimated(other.Level(best, maths.Awarded)),
		})
	}
	section, price := &a.Document.Sections[0], report.Percent.Of
	section.Tables = append(section.Tables, table)
	a.Document.Findings = append(a.Document.Findings, fmt.Sprintf(
		"This takes the buyer to pay %s of %s when nobody bids. At %s the cheapest choice is %s, and at %s it is %s.",
		price(b.fallback), scaleName(b.data), price(0.8*b.fallback), choices[0], price(1.5*b.fallback), choices[3]))
}

type commonReserve struct {
	scope
	reserves
}

func (p *commonReserve) Run(ctx context.Context, session model.Session) (model.Table, report.Document, error) {
	b, err := p.open(session)
	if err != nil {
		return failed(err)
	}
	levels, err := p.levels(b)
	if err != nil {
		return failed(err)
	}
	q, today := b.question("A reserve price"), "today's lack of a reserve"
	if b.Capped {
		today = "today's reserve"
	}
	q.Add(maths.Rule{}, policy.Setting{Keys: []any{b.currentReserve()}, Label: today})
	var curve policy.Curve
	for _, level := range levels {
		if level == b.currentReserve() {
			curve.Add(level, 0)
		} else {
			curve.Add(level, b.addReserves(q, b.forAll(level), false, level))
		}
	}
	q.Curves, q.Axis, q.Plotted = []policy.Curve{curve}, b.reserveAxis(), []int{maths.Awarded, maths.Efficient}
	q.Columns = []policy.Column{policy.WithInterval("break_even_fallback", b.breakEven)}
	a, err := policy.Run(ctx, session, q)
	if err != nil {
		return failed(err)
	}
	if best := a.Cheapest(); best > 0 && len(levels) > 1 && q.Rules[best].Reserves[0] == slices.Min(levels) {
		a.Document.Warnings.Addf(false, "The cheapest reserve is the lowest one tried, so a still lower one may be cheaper. "+
			"Check that the fallback price is realistic, or widen --grid.")
	}
	if even := b.breakEven(a.Comparison, a.Featured()); !math.IsNaN(even.Mean) {
		a.Document.Findings = append(a.Document.Findings, fmt.Sprintf(
			"With %s the buyer breaks even at a fallback of %s. The projects that draw no bid are the dear ones, so `relet` prices them by letting again.",
			a.Settings[a.Featured()].Label, a.Say(even)))
	}
	b.addFallbacks(a)
	return a.Result()
}

type secondPrice struct {
	scope
	reserves
}

func (p *secondPrice) Run(ctx context.Context, session model.Session) (model.Table, report.Document, error) {
	b, err := p.open(session)
	if err != nil {
		return failed(err)
	}
	var levels []float64
	if p.Grid != "" {
		if levels, err = p.levels(b); err != nil {
			return failed(err)
		}
	}
	q := b.question("Second price", "setting")
	q.Add(maths.Rule{}, policy.Setting{Keys: []any{b.currentReserve(), "first-price"}, Label: statusQuo})
	if levels == nil {
		q.Add(maths.Rule{SecondPrice: true}, policy.Setting{Keys: []any{b.currentReserve(), "second-price"}, Label: "second price"})
		return policy.Ask(ctx, session, q)
	}
	var curve policy.Curve
	for _, level := range levels {
		curve.Add(level, b.addReserves(q, b.forAll(level), true, level, "second-price"))
	}
	q.Curves, q.Axis, q.Plotted = []policy.Curve{curve}, b.reserveAxis(), []int{maths.Awarded}
	a, err := policy.Run(ctx, session, q)
	if err != nil {
		return failed(err)
	}
	b.addFallbacks(a)
	return a.Result()
}
