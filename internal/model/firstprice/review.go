package firstprice

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

// The review goes back over the data under each of some posterior draws.

type reviewInput struct {
	Design    *design
	Reference []float64
	Draws     [][]float64
	Seed      uint64
}

// reviewLayout places the outcomes of one draw: for each auction its log
// likelihood and its chance of following the model, then for each bid a drawn
// cost and a replicated bid, as shares of the scale.
type reviewLayout struct {
	auctions int
	// firstBid holds each auction's first index among the bids, then their number.
	firstBid []int
}

func newReviewLayout(d *design) reviewLayout {
	r := reviewLayout{auctions: len(d.Auctions), firstBid: []int{0}}
	for i, a := range d.Auctions {
		r.firstBid = append(r.firstBid, r.firstBid[i]+len(a.Bids))
	}
	return r
}

func (r reviewLayout) logLikelihood(auction int) int { return auction }
func (r reviewLayout) follows(auction int) int       { return r.auctions + auction }
func (r reviewLayout) cost(auction, bid int) int     { return 2*r.auctions + r.firstBid[auction] + bid }
func (r reviewLayout) replica(auction, bid int) int {
	return r.cost(auction, bid) + r.firstBid[r.auctions]
}
func (r reviewLayout) size() int { return r.replica(r.auctions, 0) }

var errOutOfRange = errors.New("a draw's cost density is too steep to represent")

var reviewKind = grid.Register("first-price/review", func(encoded []byte) (grid.Func, error) {
	var input reviewInput
	if err := codec.Decode(encoded, &input); err != nil {
		return nil, err
	}
	p, places := newPosterior(input.Design), newReviewLayout(input.Design)
	parts := p.prepare(p.groups(), input.Reference)
	return func(_ context.Context, draw, _ int, cells []grid.Cell) error {
		e := p.evaluator()
		defer p.evaluators.Put(e)
		return e.review(parts, input.Draws[draw], random.New(input.Seed, "first-price review", draw, 0), places, cells[0].Outcomes)
	}, nil
})

func (e *evaluator) review(parts []part, x []float64, rng *rand.Rand, places reviewLayout, out []float64) error {
	if !e.moveTo(x) {
		return errOutOfRange
	}
	for _, p := range parts {
		if !e.field(p.lineup, p.shaping) {
			return errOutOfRange
		}
		if err := e.solve(p.starts); err != nil {
			return err
		}
		for n, index := range p.auctions {
			a := &e.Auctions[index]
			u := e.lawOf(x, a.Scaling)
			own := e.integrate(a, &u, p.panels[n])
			logDensity, follows := e.mix(a, own)
			out[places.logLikelihood(index)] = logDensity - float64(len(a.Bids))*math.Log(a.Scale)
			out[places.follows(index)] = follows
			given, fresh := e.quadrature.draw(math.Exp(own)*rng.Float64()), u.draw(rng)
			for i, bid := range a.Bids {
				b := &e.bids[a.Types[i]]
				out[places.cost(index, i)] = min(bid, given*b.cost(bid/given))
				out[places.replica(index, i)] = fresh * b.quantile(rng.Float64())
			}
		}
	}
	return nil
}

// precisionKind gives each draw's log likelihood at twice the resolution.
var precisionKind = grid.Register("first-price/precision", func(encoded []byte) (grid.Func, error) {
	var input reviewInput
	if err := codec.Decode(encoded, &input); err != nil {
		return nil, err
	}
	input.Design.Resolution *= 2
	p := newPosterior(input.Design)
	parts := p.prepare(p.groups(), input.Reference)
	return func(_ context.Context, draw, _ int, cells []grid.Cell) (err error) {
		e := p.evaluator()
		defer p.evaluators.Put(e)
		cells[0].Outcomes[0], err = e.logLikelihood(parts, input.Draws[draw], nil)
		cells[0].Outcomes[0] += p.LogPrior(input.Draws[draw], nil)
		return err
	}, nil
})
