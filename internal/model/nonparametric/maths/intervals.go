package maths

import (
	"context"
	"math"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/pkg/bootstrap"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

const (
	// Each block of bids repeats the resamples, so there are only so many, for so many bids.
	mostBidReplicates = 200
	mostIntervalBids  = 1_000_000
	// Each block repeats the kernel's whole estimate, so it is as long as memory allows.
	// Under a common factor a block needs only the resamples' parameters and its own auctions.
	kernelBlock = 250_000
	factorBlock = 20_000
	// The winners' markups are kept under fewer resamples where they would be more numbers than this.
	mostMarkups = 500_000
	// A bid's outcomes are the fields of Cost.
	costFields = 4
)

// CostsInput asks for single bids' costs under a bootstrap.
type CostsInput struct {
	Input
	Design     bootstrap.Design
	Seed       uint64
	Replicates int
	// Factors holds each resample's Fit.Factor, which is NaN if it failed.
	Factors [][]float64
	// Block is the number of bids in each draw of IntervalsJob.
	Block int
}

// Costs returns the input that follows a fit's own bootstrap.
func (in Input) Costs(plan bootstrap.Plan, survey *Survey, result *bootstrap.Result) *CostsInput {
	count, longest := len(in.Packed.Kinds), kernelBlock
	job := &CostsInput{Input: in, Design: plan.Design, Seed: plan.Seed}
	if count <= mostIntervalBids {
		job.Replicates = min(plan.Replicates, mostBidReplicates)
	}
	for index := 1; survey.Fit.Factor != nil && index <= job.Replicates; index++ {
		var theta []float64
		for statistic := survey.FirstProbe(len(survey.Probes)); statistic < survey.Statistics; statistic++ {
			theta = append(theta, result.At(index, statistic))
		}
		job.Factors, longest = append(job.Factors, theta), max(factorBlock, count/8)
	}
	blocks := (count + longest - 1) / longest
	job.Block = (count + blocks - 1) / blocks
	return job
}

// IntervalsPlan is the plan of IntervalsJob.
func (in *CostsInput) IntervalsPlan() grid.Plan {
	return grid.Plan{Draws: (len(in.Packed.Kinds) + in.Block - 1) / in.Block, Settings: 1, Outcomes: costFields * in.Block}
}

// MarkupsPlan is the plan of MarkupsJob. It has no draws if there are no resamples.
func (in *CostsInput) MarkupsPlan() grid.Plan {
	units := len(in.Packed.Sizes)
	return grid.Plan{Draws: min(in.Replicates, max(bootstrap.FewestReplicates, mostMarkups/units)), Settings: 1, Outcomes: units}
}

// Cost is a bid's cost or value, as a share of its auction's scale.
type Cost struct {
	Estimate, Lower, Upper float64
	// OutOfOrder means that the interval lies wholly below that of a lower bid among the same bidders.
	OutOfOrder bool
}

// ReadCost returns the cost of a bid. Bids are numbered auction by auction, from the best amount to the worst.
func ReadCost(cells *grid.Result, bid int) Cost {
	block := cells.Plan.Outcomes / costFields
	at := func(field int) float64 { return cells.At(bid/block, 0, bid%block*costFields+field) }
	return Cost{at(0), at(1), at(2), at(3) == 1}
}

type costsJob struct {
	CostsInput
	l         *layout
	resampler *bootstrap.Resampler
}

func loadCosts(fill func(context.Context, *costsJob, int, []float64)) func([]byte) (grid.Func, error) {
	return func(encoded []byte) (_ grid.Func, err error) {
		j := new(costsJob)
		if err := codec.Decode(encoded, &j.CostsInput); err != nil {
			return nil, err
		}
		if j.l, err = j.layout(); err != nil {
			return nil, err
		}
		j.resampler, err = bootstrap.NewResampler(j.Design, j.Seed)
		return func(ctx context.Context, draw, _ int, cells []grid.Cell) error {
			fill(ctx, j, draw, cells[0].Outcomes)
			return nil
		}, err
	}
}

// fill finds the costs of at least the auctions from first to last under a replicate, unless that failed.
func (j *costsJob) fill(e *estimate, index, first, last int) (ok bool) {
	counts := j.resampler.Replicate(index).Counts
	switch {
	case j.l.sieve == nil || index == 0:
		e.fill(j.l, counts)
	case math.IsNaN(j.Factors[index-1][0]):
		return false
	default:
		e.prepareFactor(j.l, counts, j.Factors[index-1])
		for auction := first; auction <= last; auction++ {
			e.drawAuction(auction, index)
		}
	}
	return true
}

func fillMarkups(_ context.Context, j *costsJob, draw int, out []float64) {
	e := new(estimate)
	ok := j.fill(e, 1+draw, 0, len(out)-1)
	for auction := range out {
		out[auction] = math.NaN()
		if i := j.l.auctions[auction].first; ok {
			out[auction] = e.sign * (e.bids[i].share - e.amount(i, e.costs[i]))
		}
	}
}

func fillIntervals(ctx context.Context, j *costsJob, block int, out []float64) {
	l, start := j.l, block*j.Block
	firstAuction, lastAuction := int(l.bids[start].auction), int(l.bids[min(start+j.Block, l.realBids)-1].auction)
	first := l.auctions[firstAuction].first
	costs, e := make([]Cost, l.auctions[lastAuction].end-first), new(estimate)
	kept := make([]tails, len(costs))
	for index := 0; index <= j.Replicates && ctx.Err() == nil; index++ {
		if !j.fill(e, index, firstAuction, lastAuction) {
			continue
		}
		for k := range costs {
			if cost := e.amount(first+k, e.costs[first+k]); index == 0 {
				costs[k].Estimate = cost
			} else {
				kept[k].add(cost)
			}
		}
	}
	for k := range costs {
		costs[k].Lower, costs[k].Upper = kept[k].interval(costs[k].Estimate, j.Replicates)
	}
	l.markOutOfOrder(first, costs)
	for k, c := range costs {
		b := l.bids[first+k]
		if place := l.auctions[b.auction].first + int(b.source) - start; place >= 0 && place < j.Block {
			copy(out[place*costFields:], []float64{c.Estimate, c.Lower, c.Upper, numeric.Indicator(c.OutOfOrder)})
		}
	}
}

// amount turns the price or the cost of a bid back into a share of its auction's scale.
func (e *estimate) amount(bid int, cost float64) float64 {
	return e.sign * cost * e.factor(int(e.bids[bid].auction)) / e.rankBy[e.bids[bid].kind]
}

// markOutOfOrder compares the bids of one type and configuration, from the bid first on.
// With an index or a common factor no two auctions are alike.
func (l *layout) markOutOfOrder(first int, costs []Cost) {
	if l.index != nil || l.sieve != nil {
		return
	}
	groupOf := make([]int, l.units)
	for group, c := range l.configurations() {
		for _, a := range c.auctions {
			groupOf[a] = group
		}
	}
	highest := map[[2]int]float64{}
	for _, k := range ascending(l.original.prices[first:][:len(costs)]) {
		b, c := l.bids[first+int(k)], &costs[k]
		if math.IsNaN(c.Lower) {
			continue
		}
		per, key := l.sign/l.original.factor(int(b.auction)), [2]int{groupOf[b.auction], int(b.kind)}
		low, high := min(per*c.Lower, per*c.Upper), max(per*c.Lower, per*c.Upper)
		before, seen := highest[key]
		c.OutOfOrder = seen && high < before
		if !seen || low > before {
			highest[key] = low
		}
	}
}
