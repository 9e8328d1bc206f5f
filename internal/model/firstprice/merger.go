package firstprice

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/model/firstprice/maths"
	"github.com/lowbid-project/lowbid/internal/model/policy"
	"github.com/lowbid-project/lowbid/internal/model/sealed"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

type merger struct {
	scope
	Firms     []string    `toml:"firms" help:"the firms that merge, by id or name: A,B"`
	Savings   model.Range `toml:"savings" help:"shares by which the merged firm's costs fall, among which the one that offsets the merger is sought"`
	LonePrice float64     `toml:"lone-price" help:"what the merged firm asks where no rival is left, as a share of the estimate (default: the reserve, or what single bidders have asked)"`
}

// The places of the status quo and of the merger with no saving.
const unmerged, merged = 0, 1

func (p *merger) Run(ctx context.Context, session model.Session) (model.Table, report.Document, error) {
	b, err := p.open(session)
	if err != nil {
		return failed(err)
	}
	savings, err := p.savings()
	if err != nil {
		return failed(err)
	}
	m, err := p.find(b)
	if err != nil {
		return failed(err)
	}
	q := &policy.Question[maths.MergerRule]{Frame: b.question("A merger", "setting").Frame, Evaluate: m.evaluate}
	q.Choice = false
	q.Method = "Where two of the firms bid, one firm with the lower of their costs takes their place, and rivals know it. " +
		"Nobody else enters or leaves. A saving lowers its costs in those auctions alone."
	q.Add(maths.MergerRule{}, policy.Setting{Keys: []any{math.NaN(), "status quo"}, Label: statusQuo})
	var curve policy.Curve
	for _, saving := range savings {
		setting := policy.Setting{Keys: []any{saving, "merger"}, Label: "a merger of " + m.names, Evidence: m.evidence}
		if saving > 0 {
			setting.Label = "a merger that saves " + report.Percent.Of(saving) + " of costs"
		}
		curve.Add(saving, q.Add(maths.MergerRule{Merged: len(m.touched) > 0, Saving: saving * min(1, float64(len(m.touched)))}, setting))
	}
	q.Curves, q.Axis = []policy.Curve{curve}, report.Axis{Label: "saving in the merged firm's costs", Format: report.Percent}
	offset := func(c *policy.Comparison, _ int) sample.Summary {
		return c.Describe(func(draw int) float64 { return offsettingSaving(c, savings, draw) })
	}
	q.Columns = []policy.Column{
		policy.Plain("auctions_touched", func(_ *policy.Comparison, setting int) any { return min(setting, 1) * len(m.touched) }),
		policy.WithInterval("offsetting_saving", offset),
	}
	q.Findings = func(c *policy.Comparison) []string { return m.findings(c, offset(c, merged), slices.Max(savings)) }
	a, err := policy.Run(ctx, session, q)
	if err != nil {
		return failed(err)
	}
	if m.alone > 0 && !b.Capped {
		a.Document.Warnings.Addf(false, "In %d of the %d auctions touched no rival is left, and the model has no price for that. It is taken to be %s.",
			m.alone, len(m.touched), m.lonePrice)
	}
	return a.Result()
}

// savings begins with 0.
func (p *merger) savings() ([]float64, error) {
	savings, err := p.Savings.Values()
	if err == nil && (slices.Min(savings) < 0 || slices.Max(savings) > 0.9) {
		err = usage.Errorf("--savings %s: give shares from 0 to 0.9, such as 0.05,0.1", p.Savings)
	}
	return slices.Compact(slices.Sorted(slices.Values(append(savings, 0)))), err
}

// offsettingSaving interpolates the saving at which the merger's effect under a draw is zero. It is infinite beyond the last.
func offsettingSaving(c *policy.Comparison, savings []float64, draw int) float64 {
	rise := func(i int) float64 { return c.TotalAt(draw, merged+i) - c.TotalAt(draw, unmerged) }
	for i := range savings {
		switch {
		case math.IsNaN(rise(i)):
			return math.NaN()
		case rise(i) <= 0 && i == 0:
			return 0
		case rise(i) <= 0:
			return savings[i-1] + (savings[i]-savings[i-1])*rise(i-1)/(rise(i-1)-rise(i))
		}
	}
	return math.Inf(1)
}

// merging is where some firms meet.
type merging struct {
	*basis
	input    maths.MergerInput
	names    string
	evidence policy.Evidence
	// touched lists the places of the auctions in which two of them bid, and alone counts those with no other bidder.
	touched   []int
	alone     int
	lonePrice string
}

func (p *merger) find(b *basis) (*merging, error) {
	firms, names, err := findFirms(b.data, p.Firms)
	if err != nil {
		return nil, err
	}
	if !(p.LonePrice >= 0 && p.LonePrice < 1000) {
		return nil, usage.Errorf("--lone-price is %g; give a positive share of %s, such as 1.2", p.LonePrice, scaleName(b.data))
	}
	m := &merging{basis: b, names: strings.Join(names, " and "), evidence: policy.Evidence{Of: "in the auctions where they meet"}}
	m.input = maths.MergerInput{Design: b.Design, Draws: positions(b.posterior.Thin(b.draws)), Auctions: b.auctions, Unit: 1}
	if b.data.Scale == bids.NoScale {
		m.input.Unit = b.Auctions[0].Scale
	}
	own := new(bids.Dataset)
	if err := b.session.Data(own); err != nil {
		return nil, err
	}
	precedents := sealed.NewPrecedents(own)
	for place, index := range b.auctions {
		a, price := &b.data.Auctions[index], p.LonePrice
		var parts []int
		for _, bid := range a.Bids {
			if slices.Contains(firms, bid.Bidder) {
				parts = append(parts, bid.Type)
			}
		}
		if slices.Sort(parts); len(parts) > 1 {
			m.touched, m.evidence.Bids = append(m.touched, place), m.evidence.Bids+len(a.Bids)
		}
		if len(parts) == len(a.Bids) {
			m.alone++
			if price, m.lonePrice, err = p.priceAlone(b, precedents, a); err != nil {
				return nil, err
			}
		}
		m.input.Parts, m.input.LonePrices = append(m.input.Parts, parts), append(m.input.LonePrices, price)
	}
	if m.touched == nil {
		m.evidence = policy.Evidence{}
	}
	return m, nil
}

// priceAlone returns what the merged firm asks where it has no rival, and where that comes from.
func (p *merger) priceAlone(b *basis, precedents *sealed.Precedents, a *bids.Auction) (price float64, source string, _ error) {
	const orToday = ", or today's expected payment if that is higher"
	switch lone := precedents.LoneBids(b.data.ScaleOf(a)); {
	case p.LonePrice > 0:
		return p.LonePrice, "--lone-price" + orToday, nil
	case b.Capped:
		return 1, "the reserve", nil
	case lone != nil:
		return sample.Median(lone), "the median single bid in past auctions of a similar size" + orToday + "; --lone-price sets another", nil
	}
	return 0, "", usage.Errorf("in auction %s the merged firm would have no rival, and the data have too few single bids to say what it would ask; "+
		"give that as a share of %s, such as --lone-price 1.3", a.ID, scaleName(b.data))
}

// findFirms returns the ids and the names of the firms that a user typed. A name may hold commas, and need
// only be enough of one to tell it from the others.
func findFirms(data *bids.Dataset, typed []string) (ids, names []string, _ error) {
	known := map[string]string{}
	for _, a := range data.Auctions {
		for _, bid := range a.Bids {
			known[bid.Bidder] = bid.Bidder
		}
	}
	if delete(known, ""); len(known) == 0 {
		return nil, nil, usage.Errorf("the data name no bidders, so no firms can merge; fit again with --bidder")
	}
	if data.Ledger != nil {
		for id, name := range data.Ledger.FirmNames() {
			if known[id] != "" {
				known[id] = name
			}
		}
	}
	pieces := strings.Split(strings.Join(typed, ","), ",")
	for len(pieces) > 0 && len(typed) > 0 {
		end, found := len(pieces), []string(nil)
		for ; end > 0 && found == nil; end-- {
			found = firmsNamed(known, strings.TrimSpace(strings.Join(pieces[:end], ",")))
		}
		switch {
		case len(found) == 0:
			return nil, nil, usage.Errorf("--firms: no firm is %q; %s", pieces[0], usage.Hint(pieces[0], slices.Sorted(maps.Values(known))))
		case len(found) > 1:
			for i, id := range found {
				found[i] = known[id] + " (" + id + ")"
			}
			return nil, nil, usage.Errorf("--firms: %q may be %s; give its id", pieces[0], usage.Abridge(found, 5))
		case !slices.Contains(ids, found[0]):
			ids, names = append(ids, found[0]), append(names, known[found[0]])
		}
		pieces = pieces[end+1:]
	}
	if len(ids) < 2 {
		return nil, nil, usage.Errorf("name two or more firms by id or name, as in --firms A,B; `summary RUN --by firm` lists the winners")
	}
	return ids, names, nil
}

// firmsNamed returns the firms with this id, or else with this name, or else whose names hold it.
func firmsNamed(known map[string]string, text string) (ids []string) {
	for _, matches := range []func(id string) bool{
		func(id string) bool { return id == text },
		func(id string) bool { return strings.EqualFold(id, text) || strings.EqualFold(known[id], text) },
		func(id string) bool {
			return len(text) > 2 && strings.Contains(strings.ToLower(known[id]), strings.ToLower(text))
		},
	} {
		for _, id := range slices.Sorted(maps.Keys(known)) {
			if matches(id) {
				ids = append(ids, id)
			}
		}
		if ids != nil {
			break
		}
	}
	return ids
}

func (m *merging) evaluate(ctx context.Context, request policy.Request[maths.MergerRule]) (policy.Cells, error) {
	input := m.input
	input.Rules = request.Rules
	plan := grid.Plan{Draws: len(input.Draws), Settings: len(input.Rules), Outcomes: input.Outcomes()}
	cells, err := m.session.Grid(ctx, request.Step, maths.MergerKind, plan, codec.Encode(input))
	total := maths.OutcomeCount(len(m.Types))
	return policy.Cells{
		Draws: plan.Draws, Mean: cells.At,
		Total:   func(draw, rule int) float64 { return cells.At(draw, rule, total) },
		Payment: func(draw, rule, auction int) float64 { return cells.At(draw, rule, total+1+auction) },
	}, err
}

func (m *merging) findings(c *policy.Comparison, offset sample.Summary, largest float64) []string {
	if m.touched == nil {
		return []string{fmt.Sprintf("%s never bid in the same auction here, so their merger touches none of the %d.", m.names, len(m.auctions))}
	}
	rise := c.Describe(func(draw int) float64 {
		before := 0.0
		for _, place := range m.touched {
			before += c.PaymentAt(draw, unmerged, place)
		}
		return (c.TotalAt(draw, merged) - c.TotalAt(draw, unmerged)) / before
	})
	offsetting := fmt.Sprintf("The merged firm's costs in those auctions would have to fall by %s to offset that.", report.Percent.Say(offset))
	if math.IsInf(offset.Mean, 1) {
		offsetting = fmt.Sprintf("Under some draws or all, even a fall of %s in the merged firm's costs would not offset that; --savings tries others.",
			report.Percent.Of(largest))
	}
	return []string{
		fmt.Sprintf("A merger of %s touches %d of the %d auctions, and raises the payment in those by %s.",
			m.names, len(m.touched), len(m.auctions), report.Percent.Say(rise)),
		offsetting,
	}
}
