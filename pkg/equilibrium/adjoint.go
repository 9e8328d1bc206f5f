package equilibrium

import (
	"errors"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/simd"
)

// Sensitivity receives a function's derivatives in the primitives of a game.
// The calls for one type add up.
type Sensitivity interface {
	// RiskAversion takes a derivative in type k's risk aversion.
	RiskAversion(k int, derivative float64)
	// Distribution takes derivatives in type k's survival and density at one cost.
	Distribution(k int, cost, bySurvival, byDensity float64)
}

// adjoint holds what Gradient needs beyond Newton's factorisation.
type adjoint struct {
	// grids holds the distinct grids, and gridOf each type's, or -1.
	grids    []grid
	gridOf   []int
	quartics []quartic
	seeds    seeds
	// alone lists the solver as its own only level.
	alone [1]*Solver
}

func (a *adjoint) reset(types int) {
	a.grids, a.gridOf = a.grids[:0], numeric.Resize(a.gridOf, types)
	for k := range a.gridOf {
		a.gridOf[k] = -1
	}
}

// seeds are a function's derivatives in a curve's slopes and knots.
type seeds struct {
	slope []stageVector
	knot  []float64
}

func (s *seeds) reset(c *curve) {
	s.slope, s.knot = numeric.Zeros(s.slope, len(c.slope)), numeric.Zeros(s.knot, len(c.knot))
}

// add takes derivatives in the coefficients of curve.quartic(i).
func (s *seeds) add(i int, by *quartic) {
	s.knot[i] += by[0]
	byPowers := stageVector{by[1], by[2] / 2, by[3] * (1.0 / 3), by[4] / 4}
	for j := range stages {
		s.slope[i][j] += dot(&byPowers, &lagrange[j])
	}
}

// fold passes the knots' seeds to the slopes that sum to them.
func (s *seeds) fold(c *curve) {
	for component := range c.size {
		sum := 0.0
		for n := range c.mesh {
			i := (len(c.mesh)-1-n)*c.size + component
			if component == c.score() {
				i = n*c.size + component
				sum -= s.knot[i]
			} else {
				sum += s.knot[i+c.size]
			}
			for j, w := range weight {
				s.slope[i][j] += sum * w
			}
		}
	}
}

// along returns the derivative in the direction of a tangent. It comes before fold.
func (s *seeds) along(tangent *curve) float64 {
	sum := numeric.Dot(s.knot, tangent.knot)
	for i := range tangent.slope {
		sum += dot(&s.slope[i], &tangent.slope[i])
	}
	return sum
}

// Gradient passes to out the derivatives of a function of the last solution, at
// the price of about one Newton step whatever the number of parameters. The
// function is given by its derivatives: byCosts[k] in what Tabulate wrote for
// type k, if anything, and byLowestBid[k] in LowestBid(k) with those values held.
func (s *Solver) Gradient(byCosts [][]float64, byLowestBid []float64, out Sensitivity) error {
	if !s.linearized {
		return errors.New("gradients need a solved game with rivals")
	}
	for k := range s.solution.problem.players {
		if s.solution.problem.players[k].custom != nil {
			return errors.New("a game in which a type has its own utility has no gradient")
		}
	}
	c, a := &s.solution.curve, &s.adjoint
	a.seeds.reset(c)
	for k := range s.solution.problem.players {
		a.seeds.knot[c.score()] += byLowestBid[k] * s.solution.problem.players[k].stretch(c.knot[c.score()])
		if a.gridOf[k] >= 0 {
			s.seedCosts(k, &a.grids[a.gridOf[k]], byCosts[k])
		}
	}
	a.alone[0] = s
	solvers := a.alone[:]
	if s.solution.problem.split {
		solvers = s.spreadSeeds()
	}
	if len(solvers) > 1 || len(s.gaps) > 0 {
		s.indifference.build(solvers, true)
		if err := s.indifference.reverse(out); err != nil {
			return err
		}
	}
	for _, level := range solvers {
		if w, seeds := &level.newton, &level.adjoint.seeds; w.problem.rivalry() > 1 {
			seeds.fold(w.curve)
			w.reverse(seeds.slope, out)
		}
	}
	return nil
}

// reverse passes a function's derivatives in the slopes through the last linear
// solve to the primitives. It uses the batches' steps as room to work.
func (w *newton) reverse(bySlope []stageVector, out Sensitivity) {
	c := w.curve
	for e := range c.mesh {
		b, l := w.lane(e)
		setLane(&b.score[step].slope, l, &bySlope[e*c.size+c.score()])
		for j, k := range w.typeOf {
			setLane(&b.strands[j].track[step].slope, l, &bySlope[e*c.size+k])
		}
	}
	for i := range w.batches {
		seedInputs(&w.batches[i])
	}
	w.joinTransposed()
	order := stages * len(w.typeOf)
	for i := range w.batches {
		b := &w.batches[i]
		assemble(b, w.matrix, 1, order+1)
		seedUnknowns(b, w.matrix[order:], order+1)
		simd.Solve(w.matrix, order, order+1)
		reverseStages(b, w.matrix[order:], order+1)
		for j, k := range w.typeOf {
			b.strands[j].report(k, b.elements, out)
		}
	}
}

// seedOf returns the derivative in a stage's unknown f, which moves the pivot's slope too.
func (b *batch) seedOf(s, f, l int) float64 {
	n := len(b.strands)
	seed := b.score[step].slope[s][l]
	if f < n-1 {
		seed = b.strands[f].track[step].slope[s][l] - b.strands[n-1].track[step].slope[s][l]
	}
	return seed
}

//simd:kernel
func seedInputsGo(b *batch) {
	n := len(b.strands)
	for l := range simd.Width {
		for g := range n {
			b.inputs[g][l] = 0
		}
		for s := range stages {
			for f := range n {
				seed, row := b.seedOf(s, f, l), b.responses[(s*n+f)*(n+1):]
				for g := range n {
					b.inputs[g][l] += seed * row[g][l]
				}
			}
		}
	}
}

//simd:kernel
func seedUnknownsGo(b *batch, column []simd.Lanes, stride int) {
	n := len(b.strands)
	for s := range stages {
		for f := range n {
			for l := range simd.Width {
				column[(s*n+f)*stride][l] = b.seedOf(s, f, l) + weight[s]*b.inputs[f][l]
			}
		}
	}
}

// reverseStagesGo takes derivatives in the slopes that the stages ask for. It leaves
// in each point those in the survival, the density and, as its slope, the risk aversion.
//
//simd:kernel
func reverseStagesGo(b *batch, column []simd.Lanes, stride int) {
	n := len(b.strands)
	for s := range stages {
		bySlope := column[s*n*stride:]
		for l := range simd.Width {
			byTotal, byScoreSlope := 0.0, bySlope[(n-1)*stride][l]
			bySlope[(n-1)*stride][l] = 0 // now the pivot's
			for f := range n - 1 {
				at := &b.strands[f].locals[s]
				byRate := at.active[l] * bySlope[f*stride][l] * at.mills[l]
				byTotal, byScoreSlope = byTotal+byRate, byScoreSlope-byRate*at.weight[l]
			}
			totalByFirst, totalBySecond, slopeByFirst, slopeBySecond := couple(b, s, l)
			first, second := totalByFirst*byTotal+slopeByFirst*byScoreSlope, totalBySecond*byTotal+slopeBySecond*byScoreSlope
			for j := range n {
				strand := &b.strands[j]
				p, at, point := strand.player, &strand.locals[s], &strand.points[s]
				byCostSlope := bySlope[j*stride][l] - second
				byRate := byCostSlope*at.mills[l] - first*p.count
				cost, bySurvival := simd.Max(strand.track[now].value[s][l], p.low), byCostSlope*at.rate[l]*at.inverseDensity[l]
				if cost >= p.high {
					bySurvival = 0
				}
				point.X[l], point.Survival[l], point.Density[l] = cost*p.scale, bySurvival, -bySurvival*at.mills[l]*p.scale
				point.Slope[l] = byRate * at.pull[l] * at.margin[l] * p.inversePower
			}
		}
	}
}

// report passes on what reverseStages left.
func (t *strand) report(k, elements int, out Sensitivity) {
	byRisk := 0.0
	for s := range t.points {
		point := &t.points[s]
		for l, cost := range point.X[:elements] {
			byRisk += point.Slope[l]
			switch p := t.player; {
			case point.Survival[l] == 0:
			case p.warped != nil:
				out.Distribution(k, p.money(cost), point.Survival[l], point.Density[l]*p.stretch(cost))
			default:
				out.Distribution(k, cost, point.Survival[l], point.Density[l])
			}
		}
	}
	out.RiskAversion(k, byRisk)
}
