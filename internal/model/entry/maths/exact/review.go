package exact

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/model/entry/maths"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

// ReviewInput goes back over the data under some posterior draws.
type ReviewInput struct {
	Data  *Data
	Draws [][]float64
	Seed  uint64
}

// Review places the outcomes of one draw. Those that a draw does not have are NaN.
type Review struct {
	*Data
	// firstBid holds each auction's first index among the bids, then their number.
	firstBid []int
}

// The first outcomes. Every twentieth draw has the first two.
const (
	// OutSeveral counts the projects with several stable entry equilibria, each by the chance of such a u.
	OutSeveral = iota
	// OutFiner is the change in the log likelihood on a mesh twice as fine.
	OutFiner
	// Every second draw has the rest. OutUnchecked is 1 if a game of the checks was not solved.
	OutUnchecked
	// OutChecks starts the Checks of simulated lettings.
	OutChecks
)

// NewReview returns the places of a review's outcomes.
func NewReview(d *Data) *Review {
	r := &Review{Data: d, firstBid: []int{0}}
	for j, a := range d.Design.Auctions {
		r.firstBid = append(r.firstBid, r.firstBid[j]+len(a.LogBids[0])+len(a.LogBids[1]))
	}
	return r
}

// LogLikelihood places an auction's, with its bids in money.
func (r *Review) LogLikelihood(auction int) int { return OutChecks + checkCount + auction }

// Markup places that of group k's bid i, as a share of the bid.
func (r *Review) Markup(auction, k, i int) int {
	return r.LogLikelihood(len(r.Design.Auctions)) + r.firstBid[auction] + k*len(r.Design.Auctions[auction].LogBids[0]) +
		i
}

// Size counts the outcomes.
func (r *Review) Size() int {
	return r.LogLikelihood(len(r.Design.Auctions)) + r.firstBid[len(r.Design.Auctions)]
}

// ReviewJob evaluates a ReviewInput.
var ReviewJob = grid.Register("entry/exact-review", func(encoded []byte) (grid.Func, error) {
	var in ReviewInput
	if err := codec.Decode(encoded, &in); err != nil {
		return nil, err
	}
	p, r := newPosterior(in.Data), NewReview(in.Data)
	return func(_ context.Context, draw, _ int, cells []grid.Cell) error {
		cells[0].Err = r.fill(p, in.Draws[draw], draw, random.New(in.Seed, "entry review", draw, 0), cells[0].Outcomes)
		return nil
	}, nil
})

func (r *Review) fill(p *posterior, x []float64, draw int, rng *rand.Rand, out []float64) error {
	for i := range out {
		out[i] = math.NaN()
	}
	sum, err := p.each(x, r.Cells, false, func(e *evaluator, at *evaluated) {
		value, markups := at.logLikelihood, e.drawMarkups(at, rng)
		for k, logBids := range at.LogBids {
			for i, logBid := range logBids {
				value -= logBid + math.Log(at.Scale)
				out[r.Markup(at.index, k, i)] = markups[k][i]
			}
		}
		out[r.LogLikelihood(at.index)] = value
	})
	if err != nil || draw%2 == 1 {
		return err
	}
	// A check that fails is counted, and costs the draw nothing else.
	replica, err := r.Simulate(x, rng)
	out[OutUnchecked] = numeric.Indicator(err != nil)
	if err == nil {
		copy(out[OutChecks:], r.Checks(replica))
	}
	if draw%20 != 0 {
		return nil
	}
	several := 0.0
	_, searchErr := p.each(x, r.Cells, true, func(_ *evaluator, at *evaluated) { several += at.several })
	finer, finerErr := p.each(x, 2*r.Cells, false, func(*evaluator, *evaluated) {})
	out[OutSeveral], out[OutFiner] = several, finer-sum
	if searchErr != nil || finerErr != nil {
		out[OutSeveral], out[OutFiner], out[OutUnchecked] = math.NaN(), math.NaN(), 1
	}
	return nil
}

// Simulate returns the design's auctions with bids drawn under x. As in an agency's file, each has a bid.
func (d *Data) Simulate(x []float64, rng *rand.Rand) ([]maths.Auction, error) {
	w, err := d.NewWorld(x, d.Design.AllProjects())
	if err != nil {
		return nil, err
	}
	replica := slices.Clone(d.Design.Auctions)
	for j := range replica {
		a := &replica[j]
		a.LogBids = [2][]float64{}
		for tries := 0; a.Entrants() == (counts{}); tries++ {
			lettings, err := w.letInLogs(j, rng)
			if err != nil || tries*len(lettings) > maths.MostLettings {
				return nil, cmp.Or(err, errors.New("a project hardly ever draws a bid"))
			}
			a.LogBids = lettings[max(0, slices.IndexFunc(lettings,
				func(l [2][]float64) bool { return l[0] != nil || l[1] != nil }))]
		}
	}
	return replica, nil
}
