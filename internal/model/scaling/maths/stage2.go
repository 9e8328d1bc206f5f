package maths

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// SecondStage is all that estimating α and θ needs, and the input of its tasks.
type SecondStage struct {
	Projection
	dispersion
	Beliefs *BeliefSource
	// Values has the value of every item, and Starts each project's place in it, and the end.
	Values []float64
	Starts []int
	Units  []unitBids // beside Bids
	Bias   *bias      // nil if beliefs are assumed
	// Anchor is nil unless the scores set α.
	Anchor *anchor `cbor:",omitempty"`
}

const (
	// FarFactor is how many times above or below the estimate a bid is left out of stage 2.
	FarFactor  = 3
	otherFirms = "other firms"
)

func newSecondStage(t *Tabs, beliefs *BeliefSource, o *Options) *SecondStage {
	s := &SecondStage{Beliefs: beliefs, Starts: []int{0}}
	s.Winners = o.Winners
	var sizes []float64
	skewed := false
	for n := range t.Projects {
		p := &t.Projects[n]
		own := beliefs.Point[len(s.Values):][:len(p.Items)]
		first := slices.IndexFunc(p.Items, func(i Item) bool { return !i.LumpSum })
		for i, b := range own {
			s.Values = append(s.Values, p.Items[i].Value)
			if !p.Items[i].LumpSum {
				sizes = append(sizes, p.Items[i].Value/safety(b))
				skewed = skewed || math.Abs(b.Ratio-own[first].Ratio) > 1e-6
			}
		}
		s.Starts = append(s.Starts, len(s.Values))
		for k := range p.Bids {
			if !p.isFar(k) {
				s.addBid(p, own, n, k)
			}
		}
	}
	if skewed {
		s.Unit = 10 * sample.Median(sizes) // an overrun of 10% then doubles a typical item's bid
	}
	if len(s.Bids) > 0 {
		s.chooseColumns(t, o.FirmBids)
	}
	return s
}

func (p *Project) isFar(bid int) bool {
	relative := total(p.Bids[bid].Amounts) / p.Value()
	return !(relative < FarFactor && relative > 1./FarFactor)
}

func total(values []float64) (sum float64) {
	for _, v := range values {
		sum += v
	}
	return sum
}

func safety(b belief) float64 {
	deviation := max(b.Deviation, leastDeviation)
	return 1 / (deviation * deviation)
}

// paid is the share of its estimate at which an item is paid for.
func paid(i *Item, b belief) float64 {
	if i.HasFinal() {
		return i.Final
	}
	return b.Ratio
}

func (s *SecondStage) addBid(p *Project, beliefs []belief, n, k int) {
	b, amounts := projected{Project: n, Bid: k}, p.Bids[k].Amounts
	for i := range p.Items {
		share := paid(&p.Items[i], beliefs[i])
		b.Revenue, b.Cost = b.Revenue+share*amounts[i], b.Cost+share*p.Items[i].Value
	}
	if s.Winners && k == 0 {
		b.WinningScore = total(amounts)
	}
	s.Bids = append(s.Bids, b)
	s.Units = append(s.Units, unitBids{Amounts: amounts, Weights: make([]float64, len(amounts))})
}

// chooseColumns gives frequent firms effects of their own, and keeps the features that vary within firms.
func (s *SecondStage) chooseColumns(t *Tabs, firmBids int) {
	offers := mapped(s.Bids, func(b projected) *Bid { return &t.Projects[b.Project].Bids[b.Bid] })
	counts := tally(mapped(offers, func(b *Bid) string { return b.Firm }))
	const mostFirms = 200
	s.Firms = slices.DeleteFunc(commonest(counts, mostFirms), func(firm string) bool {
		return counts[firm] < firmBids || firm == otherFirms
	})
	if len(s.Firms) < len(counts) {
		s.Firms = append(s.Firms, otherFirms)
	}
	for i, b := range offers {
		if s.Bids[i].Firm = slices.Index(s.Firms, b.Firm); s.Bids[i].Firm < 0 {
			s.Bids[i].Firm = len(s.Firms) - 1
		}
	}
	var d design
	for firm := range s.Firms {
		d.absorb(mapped(s.Bids, func(b projected) float64 { return numeric.Indicator(b.Firm == firm) }))
	}
	for k, name := range t.BidderFeatures {
		d.add(name, mapped(offers, func(b *Bid) float64 { return b.Features[k] }))
	}
	d.addProject(t, mapped(s.Bids, func(b projected) *Project { return &t.Projects[b.Project] }), fewestRows)
	s.Features = d.names
	for _, column := range d.columns {
		scale := math.Sqrt(numeric.Dot(column, column) / float64(len(column)))
		s.Scales = append(s.Scales, scale)
		for i, x := range column {
			s.Bids[i].Features = append(s.Bids[i].Features, x/scale)
		}
	}
}

func (s *SecondStage) regressors(beliefs []belief) []regressors {
	items := make([]regressors, len(s.Values))
	for i, b := range beliefs {
		items[i] = regressors{s.Values[i], s.Unit * (b.Ratio - 1) * safety(b), safety(b)}
	}
	return items
}

func (s *SecondStage) itemsOf(i int, all []regressors) []regressors {
	project := s.Bids[i].Project
	return all[s.Starts[project]:s.Starts[project+1]]
}

// evidence is under a draw of the anchor or, for -1, its estimate.
func (s *SecondStage) evidence(items []regressors, draw int) []evidence {
	all := make([]evidence, len(s.Bids))
	for i := range all {
		all[i] = s.Units[i].evidence(s.itemsOf(i, items))
		if s.Anchor != nil {
			s.Anchor.observe(&all[i], i, draw, s.Noise)
		}
	}
	return all
}

func signalsOf(all []evidence, d dispersion) []signal {
	signals := make([]signal, len(all))
	for i := range all {
		signals[i], _ = all[i].signal(d)
	}
	return signals
}

func (s *SecondStage) signals(beliefs []belief, draw int) []signal {
	return signalsOf(s.evidence(s.regressors(beliefs), draw), s.dispersion)
}

// DrawCount counts the draws that carry the errors of the earlier stages into this one.
func (s *SecondStage) DrawCount() int {
	if s.Anchor != nil {
		return len(s.Anchor.Draws)
	}
	return len(s.Beliefs.Draws)
}

// HandOver encodes the stage for its tasks, and lets go of its unit bids.
func (s *SecondStage) HandOver() []byte {
	encoded := codec.Encode(s)
	s.Units = nil
	return encoded
}
