package maths

import (
	"context"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/pkg/grid"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
)

const bidsPerBlock = 256

// TypeModel is the posterior of stage 2. A position is the coefficients, log τ,
// the Cholesky factor of the covariance with its first entry as a logarithm,
// and a standard normal that picks a draw of stage 1.
//
// Bids do not inform stage 1 (a cut posterior). The chains run at its estimate,
// and each reported draw is moved as far as the picked draw moves the mode.
type TypeModel struct {
	Projection
	Evidence []evidence
	Mode     []float64
	// For each draw of stage 1, Moves has the change in stage 2's statistics, and
	// Carried the draw's own quantities, which CarriedNames names.
	Moves, Carried [][]float64
	CarriedNames   []string
}

// TypePosterior samples a TypeModel.
var TypePosterior = mcmc.Register("scaling/types", func(input []byte) (mcmc.Model, error) {
	m := new(TypeModel)
	return m, codec.Decode(input, m)
})

// ModeGrid gives the statistics of a SecondStage under each of its draws.
var ModeGrid = grid.Register("scaling/modes", func(input []byte) (grid.Func, error) {
	var s SecondStage
	return func(_ context.Context, draw, _ int, cells []grid.Cell) error {
		return s.movedBy(draw, cells[0].Outcomes)
	}, codec.Decode(input, &s)
})

func newTypeModel(m *mode) *TypeModel {
	first := math.Sqrt(max(m.Covariance[0], 1e-6))
	start := append(slices.Clone(m.coefficients), math.Log(m.Noise), math.Log(first))
	if m.Unit > 0 {
		start = append(start, m.Covariance[1]/first, math.Sqrt(m.Covariance.determinant())/first)
	}
	return &TypeModel{Projection: m.Projection, Evidence: m.evidence, Mode: append(start, 0)}
}

// Start implements mcmc.Model.
func (m *TypeModel) Start() []float64 { return slices.Clone(m.Mode) }

// Blocks implements mcmc.Model.
func (m *TypeModel) Blocks() int { return (len(m.Bids) + bidsPerBlock - 1) / bidsPerBlock }

// Names implements mcmc.Model.
func (m *TypeModel) Names() []string { return slices.Concat(m.StatisticNames(), m.CarriedNames) }

// dispersionAt also returns the Cholesky factor.
func (m *TypeModel) dispersionAt(x []float64) (d dispersion, factor [3]float64) {
	own := x[m.parts()*m.width():]
	if factor[0] = math.Exp(own[1]); m.Unit > 0 {
		factor[1], factor[2] = own[2], own[3]
	}
	return dispersion{math.Exp(own[0]), square{factor[0] * factor[0], factor[0] * factor[1],
		factor[1]*factor[1] + factor[2]*factor[2]}}, factor
}

// LogPrior implements mcmc.Model.
func (m *TypeModel) LogPrior(x, grad []float64) (sum float64) {
	n := m.parts() * m.width()
	for k, value := range x {
		centre, scale := 0.0, vague[1]
		switch {
		case k < n:
			scale = vague[k/m.width()]
		case k < n+2:
			centre, scale = math.Log(0.15), 2
		case k == len(x)-1:
			scale = 1
		}
		z := (value - centre) / scale
		if sum -= z * z / 2; grad != nil {
			grad[k] -= z / scale
		}
	}
	return sum
}

// Block implements mcmc.Model.
func (m *TypeModel) Block(index int, _ []float64) (mcmc.Block, error) {
	n, first := m.parts()*m.width(), index*bidsPerBlock
	return func(x, grad []float64) (sum float64, _ error) {
		d, factor := m.dispersionAt(x)
		if !(d.Noise > leastNoise/10 && d.Noise+factor[0] < 1e6) {
			return math.Inf(-1), nil
		}
		var byCovariance square
		for i := first; i < min(first+bidsPerBlock, len(m.Bids)); i++ {
			value, slope, covariance, byNoise := m.Evidence[i].logLikelihood(m.at(&m.Bids[i], x), d, x[n])
			if sum += value; grad != nil {
				m.addSlope(grad, &m.Bids[i], slope)
				grad[n] += byNoise
				byCovariance = byCovariance.plus(2, covariance)
			}
		}
		if grad != nil {
			byFirstColumn := byCovariance.times(pair{factor[0], factor[1]})
			if grad[n+1] += factor[0] * byFirstColumn[0]; m.Unit > 0 {
				grad[n+2] += byFirstColumn[1]
				grad[n+3] += byCovariance[2] * factor[2]
			}
		}
		return sum, nil
	}, nil
}

// Picked returns the draw of stage 1 that a position picks.
func (m *TypeModel) Picked(x []float64) int {
	return max(0, min(int(dist.NormalMass(math.Inf(-1), x[len(x)-1])*float64(len(m.Moves))), len(m.Moves)-1))
}

// Quantities implements mcmc.Model.
func (m *TypeModel) Quantities(x, out []float64) {
	d, _ := m.dispersionAt(x)
	own := m.statistics(x, x, signalsOf(m.Evidence, d), d.Covariance, nil)
	if len(m.Moves) > 0 {
		numeric.AddScaled(own, 1, m.Moves[m.Picked(x)])
		copy(out[len(own):], m.Carried[m.Picked(x)])
	}
	copy(out, own)
}

// Carry takes in how each draw of stage 1 moves the statistics from centre, by the cells of modeGrid.
func (m *TypeModel) Carry(beliefs *BeliefSource, centre []float64, cells *grid.Result) error {
	if beliefs.Model != nil {
		m.CarriedNames = beliefs.Model.Names()
	}
	for draw := range cells.Plan.Draws {
		if cells.Failed(draw, 0) {
			return errSingular
		}
		move, carried := make([]float64, len(centre)), make([]float64, len(m.CarriedNames))
		for k := range move {
			move[k] = cells.At(draw, 0, k) - centre[k]
		}
		if beliefs.Model != nil {
			beliefs.Model.Quantities(beliefs.Draws[draw], carried)
		}
		m.Moves, m.Carried = append(m.Moves, move), append(m.Carried, carried)
	}
	return nil
}

// movedBy writes the statistics under a draw. An anchored α is given, and so the posterior leaves the
// spread of α and the markups no doubt: they take theirs from a resample of the auctions.
func (s *SecondStage) movedBy(draw int, out []float64) error {
	estimate := s.under(draw)
	if err := estimate(nil, out); err != nil || s.Anchor == nil {
		return err
	}
	out[0] += s.Anchor.Draws[draw].Level
	counts, resampled := make([]int, len(s.Starts)-1), make([]float64, len(out))
	r := random.New(0, "scaling anchored resample", draw, 0)
	for range counts {
		counts[r.IntN(len(counts))]++
	}
	err := estimate(counts, resampled)
	for k, name := range s.StatisticNames() {
		if name == EfficiencySD || name == MarkupMedian || name == WinnerMarkup || name == WinnersLosing {
			out[k] = resampled[k]
		}
	}
	return err
}
