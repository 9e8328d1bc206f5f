package maths

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/pkg/grid"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
)

// The review goes back over the data under each of some posterior draws.

type ReviewInput struct {
	Design    *Design
	Reference []float64
	Draws     [][]float64
	Seed      uint64
}

// ReviewLayout places the outcomes of one draw: for each auction its log
// likelihood and its chance of following the model, then for each bid a drawn
// cost and a replicated bid, as shares of the scale.
type ReviewLayout struct {
	auctions int
	// FirstBid holds each auction's first index among the bids, then their number.
	FirstBid []int
}

func NewReviewLayout(d *Design) ReviewLayout {
	r := ReviewLayout{auctions: len(d.Auctions), FirstBid: []int{0}}
	for i, a := range d.Auctions {
		r.FirstBid = append(r.FirstBid, r.FirstBid[i]+len(a.Bids))
	}
	return r
}

func (r ReviewLayout) LogLikelihood(auction int) int { return auction }
func (r ReviewLayout) Follows(auction int) int       { return r.auctions + auction }
func (r ReviewLayout) Cost(auction, bid int) int     { return 2*r.auctions + r.FirstBid[auction] + bid }
func (r ReviewLayout) Replica(auction, bid int) int {
	return r.Cost(auction, bid) + r.FirstBid[r.auctions]
}
func (r ReviewLayout) Size() int { return r.Replica(r.auctions, 0) }

var errOutOfRange = errors.New("a draw's cost density is too steep to represent")

var ReviewKind = grid.Register("first-price/review", func(encoded []byte) (grid.Func, error) {
	var input ReviewInput
	if err := codec.Decode(encoded, &input); err != nil {
		return nil, err
	}
	p, places := newPosterior(input.Design), NewReviewLayout(input.Design)
	parts := p.prepare(p.Groups(), input.Reference)
	return func(_ context.Context, draw, _ int, cells []grid.Cell) error {
		e := p.evaluator()
		defer p.evaluators.Put(e)
		return e.review(parts, input.Draws[draw], random.New(input.Seed, "first-price review", draw, 0), places, cells[0].Outcomes)
	}, nil
})

func (e *evaluator) review(parts []part, x []float64, rng *rand.Rand, places ReviewLayout, out []float64) error {
	if !e.moveTo(x) {
		return errOutOfRange
	}
	for _, p := range parts {
		if !e.field(p.Lineup, p.shaping) {
			return errOutOfRange
		}
		if err := e.solve(p.starts); err != nil {
			return err
		}
		for n, index := range p.Auctions {
			a := &e.Auctions[index]
			u := e.LawOf(x, a.Scaling)
			own := e.integrate(a, &u, p.panels[n])
			logDensity, follows := e.mix(a, own)
			out[places.LogLikelihood(index)] = logDensity - float64(len(a.Bids))*math.Log(a.Scale)
			out[places.Follows(index)] = follows
			given, fresh := e.quadrature.draw(math.Exp(own)*rng.Float64()), u.Draw(rng)
			for i, bid := range a.Bids {
				b := &e.bids[a.Types[i]]
				out[places.Cost(index, i)] = min(bid, given*b.cost(bid/given))
				out[places.Replica(index, i)] = fresh * b.quantile(rng.Float64())
			}
		}
	}
	return nil
}

// PrecisionKind gives each draw's log likelihood at twice the resolution.
var PrecisionKind = grid.Register("first-price/precision", func(encoded []byte) (grid.Func, error) {
	var input ReviewInput
	if err := codec.Decode(encoded, &input); err != nil {
		return nil, err
	}
	input.Design.Resolution *= 2
	p := newPosterior(input.Design)
	parts := p.prepare(p.Groups(), input.Reference)
	return func(_ context.Context, draw, _ int, cells []grid.Cell) (err error) {
		e := p.evaluator()
		defer p.evaluators.Put(e)
		cells[0].Outcomes[0], err = e.logLikelihood(parts, input.Draws[draw], nil)
		cells[0].Outcomes[0] += p.LogPrior(input.Draws[draw], nil)
		return err
	}, nil
})

// NumericalShift estimates the furthest that twice the resolution would move a
// posterior mean, in its standard deviations. To first order that move is the
// covariance of the standardised quantity with the change in the log density.
func NumericalShift(draws []mcmc.Draw, finer []float64) (shift float64) {
	for q := range draws[0].Quantities {
		var values, changes, products []float64
		for i, draw := range draws {
			if change := finer[i] - draw.LogDensity; change-change == 0 {
				values, changes = append(values, draw.Quantities[q]), append(changes, change)
			}
		}
		mean, meanChange := sample.Mean(values), sample.Mean(changes)
		for i, value := range values {
			products = append(products, (value-mean)*(changes[i]-meanChange))
		}
		if move := math.Abs(sample.Mean(products)) / math.Sqrt(sample.Variance(values)); move > shift || len(values) == 0 {
			shift = move
		}
	}
	return shift
}
