package maths

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/job/call"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

// Step 3 has many local minima. Prices tell how strongly outcomes signal a seller's type, but hardly through which
// kind of cost change or with which sign, so each pattern of signs has a minimum of its own. And once sellers are
// nearly risk-neutral the objective is level in their tolerance. So a fit searches in three rounds: a pilot that gives
// the weights, dispersed starts, and then the estimate and its replicates from the best of those.
//
// The deepest minimum is often a narrow one, at which risk aversion and a rent fit the noise. Since a rent cannot be
// negative, taking it would bias the search cost upwards. So minima are ranked by their posterior mass, in Laplace's
// approximation.

// Guide is what the first two rounds found. Points of step 3 are in the penalty's standard deviations.
type Guide struct {
	// Pilot has the parameters of steps 1 to 3, which set the weights, and PilotPoint is its step 3.
	Pilot, PilotPoint []float64
	// Minima are where the later searches start, the lowest first.
	Minima [][]float64
}

// Minimum is where the search from one start ended.
type Minimum struct {
	// Loss is half the weighted sum of squares plus the penalty. Objective adds half the log determinant of its
	// curvature, and so is minus the log of the minimum's posterior mass.
	Objective, Loss float64
	// These are means over the contracts.
	SearchCost, Rent, CostDifference, LogTolerance float64
	Point                                          []float64
}

const minimumHeads = 6 // the fields before Point

// MinimumSize is the number of outcomes that Search writes.
func (g *Guide) MinimumSize() int { return minimumHeads + len(g.PilotPoint) }

// ReadMinimum decodes them.
func ReadMinimum(out []float64) Minimum {
	return Minimum{out[0], out[1], out[2], out[3], out[4], out[5], out[minimumHeads:]}
}

// Pilot fits steps 1 to 3 from one start, and refits step 3 with the weights that this implies.
var Pilot = call.Register("negotiation/pilot", func(ctx context.Context, in *Input) (*Guide, error) {
	return newDesign(in).resample(nil).pilot(ctx)
})

func (r *resample) pilot(ctx context.Context) (*Guide, error) {
	e := r.newEstimator(nil)
	s, err := e.fitOutcomesAndShares(ctx)
	if err != nil {
		return nil, err
	}
	p, model := e.costPrior(s), e.newCostModel(e.theta, s)
	d, point := e.newDescent(p, model.loss), e.dispersed(p, p.start, 0)
	for round := range 2 {
		if round > 0 && r.ImpliedWeights {
			model.weights = r.economyWith(e.theta, s).impliedWeights()
		}
		// A search that has not settled is still good enough for weights.
		found, err := d.run(ctx, point)
		if err != nil && !errors.Is(err, errUnsettled) {
			return nil, fmt.Errorf("%s: %w", StepCosts, err)
		}
		point = found.X
		p.place(e.theta, point)
	}
	return &Guide{Pilot: e.theta, PilotPoint: point}, nil
}

// follow makes a design's later fits use a guide, which may be nil.
func (d *design) follow(g *Guide) *design {
	d.guide = g
	if g != nil && d.ImpliedWeights {
		d.weights = d.resample(nil).economy(g.Pilot).impliedWeights()
	}
	return d
}

// Search writes the Minimum that step 3 reaches from a start, which is the draw of a grid.
var Search = grid.Register("negotiation/starts", func(encoded []byte) (grid.Func, error) {
	var in Input
	if err := codec.Decode(encoded, &in); err != nil {
		return nil, err
	}
	if in.Guide == nil {
		return nil, errors.New("the search has no pilot")
	}
	whole := newDesign(&in).follow(in.Guide).resample(nil)
	s := whole.shares(in.Guide.Pilot)
	return func(ctx context.Context, start, _ int, cells []grid.Cell) error {
		m, err := whole.search(ctx, s, start)
		heads := []float64{m.Objective, m.Loss, m.SearchCost, m.Rent, m.CostDifference, m.LogTolerance}
		copy(cells[0].Outcomes, append(heads, m.Point...))
		cells[0].Err = err
		return ctx.Err()
	}, nil
})

func (r *resample) search(ctx context.Context, s *shares, start int) (Minimum, error) {
	e := r.newEstimator(nil)
	copy(e.theta, r.guide.Pilot)
	p, point := e.costPrior(s), r.guide.PilotPoint
	if start > 0 {
		point = e.dispersed(p, point, start-1)
	}
	d := e.newDescent(p, e.newCostModel(e.theta, s).loss)
	d.tolerance = closeEnough / 10
	found, err := d.run(ctx, point)
	if err != nil && !errors.Is(err, errUnsettled) {
		return Minimum{}, err
	}
	p.place(e.theta, found.X)
	lower, regular := numeric.Cholesky(found.Curvature, 0)
	if !regular {
		return Minimum{}, errors.New("the curvature at the minimum is singular")
	}
	objective := found.Value
	for i, row := range lower {
		objective += math.Log(row[i])
	}
	means := new(statistics)
	r.economyWith(e.theta, s).addPrimitives(means)
	return Minimum{
		objective, found.Value, means.of("search_cost"), means.of("lone_rent"), means.of("cost_difference"),
		r.tolerance.value(e.theta, r.means), found.X,
	}, nil
}

// dispersed returns a numbered start, which keeps the costs of another point. The first starts take each pattern of
// signs of the high-cost type's shifts, with neutral sellers and then with risk-averse ones. Later ones are scattered
// about those.
func (e *estimator) dispersed(p *prior, from []float64, number int) []float64 {
	point, patterns := slices.Clone(from), 1<<len(e.kinds)
	at := func(parameter int) *float64 { return &point[parameter-p.free.at] }
	clear(point[e.tolerance.at-p.free.at:])
	for kind := range e.kinds {
		*at(e.highNoChange.at + kind) = (1.6*float64(number>>kind&1) - 0.8) / p.width
	}
	// A penalty limit too low to bind has no gradient, so the search starts at one that binds.
	*at(e.penalty.at) = -0.5 / p.width
	if number/patterns%2 == 1 {
		*at(e.tolerance.at) = -e.toleranceCentre() / toleranceSD / p.width // a tolerance of one price
	}
	if number >= 2*patterns {
		stream := random.New(0, "negotiation/starts", number, 0)
		for parameter := e.extraCost.at; parameter < p.free.end; parameter++ {
			*at(parameter) += 0.4 * stream.NormFloat64() / p.width
		}
	}
	return point
}

// Distinct returns the minima from the lowest up, with those that are the same in effect merged, and how many starts
// reached each. It leaves out the searches that failed.
func Distinct(all []Minimum) (distinct []Minimum, reached []int) {
	all = slices.DeleteFunc(slices.Clone(all), func(m Minimum) bool { return !finite(m.Objective) })
	slices.SortStableFunc(all, func(a, b Minimum) int { return cmp.Compare(a.Objective, b.Objective) })
	for _, m := range all {
		same := slices.IndexFunc(distinct, func(lower Minimum) bool {
			return math.Abs(m.Loss-lower.Loss) < 0.1 && math.Abs(m.SearchCost-lower.SearchCost) <= 0.05*lower.SearchCost
		})
		if same < 0 {
			same, distinct, reached = len(distinct), append(distinct, m), append(reached, 0)
		}
		reached[same]++
	}
	return distinct, reached
}

// Lead has the later searches start from the lowest of the distinct minima, and from the lowest with a very different
// risk tolerance, if a resample might prefer that.
func (g *Guide) Lead(distinct []Minimum) {
	best := distinct[0]
	g.Minima = [][]float64{best.Point}
	for _, m := range distinct {
		if math.Abs(m.LogTolerance-best.LogTolerance) > 2 && m.Loss < best.Loss+8 {
			g.Minima = append(g.Minima, m.Point)
			return
		}
	}
}

// costStarts returns where a descent of step 3 starts.
func (e *estimator) costStarts(d *descent) [][]float64 {
	if e.guide == nil || len(e.guide.Minima) == 0 {
		first := slices.Clone(d.start)
		first[e.penalty.at-d.free.at] = -1 / d.width
		riskAverse := slices.Clone(first)
		riskAverse[e.tolerance.at-d.free.at] = -1.2 / d.width
		if e.random != nil {
			return [][]float64{first, riskAverse}
		}
		return [][]float64{first, riskAverse, d.start}
	}
	if e.random == nil {
		return e.guide.Minima[:1]
	}
	// What the data hardly tell follows the replicate's own penalty, so it also starts from that penalty's centre.
	own, weak := slices.Clone(e.guide.Minima[0]), e.tolerance.at-d.free.at
	copy(own[weak:], d.anchor[weak:])
	own[e.penalty.at-d.free.at] = e.guide.Minima[0][e.penalty.at-d.free.at]
	return append(slices.Clone(e.guide.Minima), own)
}
