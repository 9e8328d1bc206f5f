package maths

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	sealed "github.com/lowbid-project/lowbid/internal/model/sealed/maths"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/pkg/grid"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
)

// The review goes back over the data under each of some posterior draws.

// ReviewInput is the input of the grids that do so.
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
	strays   bool
	// FirstBid holds each auction's first index among the bids, then their number.
	FirstBid []int
}

// NewReviewLayout returns that of a design.
func NewReviewLayout(d *Design) ReviewLayout {
	r := ReviewLayout{auctions: len(d.Auctions), strays: d.Strays, FirstBid: []int{0}}
	for i, a := range d.Auctions {
		r.FirstBid = append(r.FirstBid, r.FirstBid[i]+len(a.Bids))
	}
	return r
}

// LogLikelihood places the log density of an auction's bids, in the data's money.
func (r ReviewLayout) LogLikelihood(auction int) int { return auction }

// Follows places the chance that an auction is no outlier.
func (r ReviewLayout) Follows(auction int) int { return r.auctions + auction }

// Cost places a draw of the cost behind a bid, given that the bid is the equilibrium's.
func (r ReviewLayout) Cost(auction, bid int) int { return 2*r.auctions + r.FirstBid[auction] + bid }

// Replica places a bid of the same bidder in a simulated auction.
func (r ReviewLayout) Replica(auction, bid int) int {
	return r.Cost(auction, bid) + r.FirstBid[r.auctions]
}

// Stray places the chance that a bid is a stray, in a design that has them.
func (r ReviewLayout) Stray(auction, bid int) int {
	return r.Replica(auction, bid) + r.FirstBid[r.auctions]
}

// Size counts the outcomes.
func (r ReviewLayout) Size() int {
	if r.strays {
		return r.Stray(r.auctions, 0)
	}
	return r.Replica(r.auctions, 0)
}

var errOutOfRange = errors.New("a draw's cost density is too steep to represent")

// ReviewKind gives the outcomes of a ReviewLayout.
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
		if !e.field(p.Lineup, p.shape) {
			return errOutOfRange
		}
		if err := e.solve(p.starts); err != nil {
			return err
		}
		for n, index := range p.Auctions {
			a := &e.Auctions[index]
			u := e.LawOf(x, a)
			own := e.density(a, &u, &p.plans[n])
			logDensity, follows := e.mix(a, own)
			out[places.LogLikelihood(index)] = logDensity - float64(len(a.Bids))*math.Log(a.Scale)
			if e.Strays && u.heavy && !u.isPoint() {
				follows *= e.mixture.withinCutOff(&u)
			}
			out[places.Follows(index)] = follows
			level := rng.Float64()
			given := e.quadrature.draw(math.Exp(own) * level)
			for i, bid := range a.Bids {
				if e.Strays {
					follows, given = e.mixture.drawFor(i, level)
					out[places.Stray(index, i)] = 1 - follows
				}
				out[places.Cost(index, i)] = given
				if !math.IsNaN(given) {
					out[places.Cost(index, i)] = min(bid, given*e.bids[a.Types[i]].cost(bid/given))
				}
			}
			e.replicate(a, &u, rng, out[places.Replica(index, 0):])
		}
	}
	return nil
}

// replicate simulates an auction whose game has been solved.
func (e *evaluator) replicate(a *Auction, law *Law, rng *rand.Rand, bids []float64) {
	u, ceiling := law.Draw(rng), math.Inf(1)
	if e.Capped {
		ceiling = 1 / u
	}
	var strays sealed.Strays
	if e.Strays {
		strays = e.straysIn(a)
	}
	for i, k := range a.Types {
		if e.Strays && rng.Float64() < strays.Share {
			bids[i] = u * strays.Draw(rng, ceiling)
		} else {
			bids[i] = u * e.bids[k].quantile(rng.Float64())
		}
	}
}

// Replicate simulates each of the design's auctions that many times under a draw, with stray bids but with no
// outliers. visit gets the bids in the order of the auction's Types, as shares of its Scale, and must not keep them.
func (l *Layout) Replicate(x []float64, times int, rng *rand.Rand, visit func(auction int, bids []float64)) error {
	e := newEvaluator(l)
	for _, g := range l.Groups() {
		if !e.moveTo(x) || !e.field(g.Lineup, g.shape) {
			return errOutOfRange
		}
		if err := e.solve(nil); err != nil {
			return err
		}
		for _, index := range g.Auctions {
			a := &l.Auctions[index]
			u, bids := l.LawOf(x, a), make([]float64, len(a.Types))
			for range times {
				e.replicate(a, &u, rng, bids)
				visit(index, bids)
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
