package equilibrium

import "github.com/lowbid-project/lowbid/internal/numeric"

// sweep solves Newton's linear system by block elimination from the top. Going
// down, it keeps the change in the score at a knot as an affine function of the
// changes in the costs there; at the bottom those are zero, and it climbs back.
//
// Its unknowns are the changes in the slopes of the free components: the costs
// of the types that take part, less the pivot's, and then the score.
type sweep struct {
	free  []int
	pivot int
	size  int // of the curve

	// Each element has a matrix of order stages·len(free), row stage·len(free) + f.
	factors []float64
	pivots  []int
	// responses holds an element's solutions for a unit change in each free cost
	// at its left knot, and last for no change.
	responses []float64
	// byScore holds each row's derivative in the score.
	byScore []float64
	// relation holds the affine function at each knot, constant last.
	relation []float64
	costs    []float64
	unknown  []float64
}

func (s *sweep) order() int { return stages * len(s.free) }

func (s *sweep) prepare(p *problem, elements int) {
	s.free, s.pivot, s.size = s.free[:0], p.pivot, len(p.players)+1
	for k := range p.players {
		if k != p.pivot && !p.out.has(k) {
			s.free = append(s.free, k)
		}
	}
	s.free = append(s.free, len(p.players))
	n, d := s.order(), len(s.free)
	s.factors = numeric.Resize(s.factors, elements*n*n)
	s.pivots = numeric.Resize(s.pivots, elements*n)
	s.responses = numeric.Resize(s.responses, elements*n*d)
	s.byScore = numeric.Resize(s.byScore, elements*n)
	s.relation = numeric.Zeros(s.relation, (elements+1)*d)
	s.costs = numeric.Resize(s.costs, d-1)
	s.unknown = numeric.Resize(s.unknown, n)
}

// addStage enters one stage's rows. The elements above e must be eliminated.
func (s *sweep) addStage(e, stage int, affine []float64, slopes []stageVector, tilt []float64) {
	n, d := s.order(), len(s.free)
	above, responses := s.relation[(e+1)*d:][:d], s.responses[e*n*d:][:n*d]
	rise, fall := &forward[stage], &backward[stage]
	for f, component := range s.free {
		r := stage*d + f
		in, row := affine[component*(s.size+1):][:s.size+1], s.factors[(e*n+r)*n:][:n]
		byScore := in[s.size-1]
		s.byScore[e*n+r] = byScore
		for g, k := range s.free[:d-1] {
			byCost, viaScore := in[k]-in[s.pivot], byScore*above[g]
			viaTilt := byScore * (tilt[k] - tilt[s.pivot])
			for j := range stages {
				row[j*d+g] = -byCost*rise[j] - viaScore*weight[j] - viaTilt*mismatch[stage][j]
			}
			responses[g*n+r] = byCost + viaScore
		}
		for j := range stages {
			row[j*d+d-1] = byScore * fall[j]
		}
		row[r]++
		responses[(d-1)*n+r] = in[s.size] - slopes[component][stage] + byScore*above[d-1]
	}
}

// eliminate solves element e and passes the relation to its left knot.
func (s *sweep) eliminate(e int) bool {
	n, d := s.order(), len(s.free)
	factors, pivots := s.factors[e*n*n:][:n*n], s.pivots[e*n:][:n]
	if !numeric.Factor(factors, pivots) {
		return false
	}
	s.scoreEffect(e, s.unknown)
	for g := range d {
		response := s.responses[(e*d+g)*n:][:n]
		numeric.Solve(factors, pivots, response)
		s.relation[e*d+g] = s.relation[(e+1)*d+g] + numeric.Dot(s.unknown, response)
	}
	return true
}

// scoreEffect writes how element e's unknowns move the score at its left knot.
func (s *sweep) scoreEffect(e int, effect []float64) {
	d := len(s.free)
	for j, w := range weight {
		for g := range d - 1 {
			effect[j*d+g] = w * s.relation[(e+1)*d+g]
		}
		effect[j*d+d-1] = -w
	}
}

// substitute writes the step in every component's slopes.
func (s *sweep) substitute(step, slopes []stageVector, mesh []element) {
	n, d := s.order(), len(s.free)
	clear(s.costs)
	clear(step)
	for e := range mesh {
		responses, out := s.responses[e*n*d:][:n*d], step[e*s.size:][:s.size]
		copy(s.unknown, responses[(d-1)*n:])
		for g, change := range s.costs {
			numeric.AddScaled(s.unknown, change, responses[g*n:])
		}
		for j := range stages {
			// The pivot takes up the rest of the width, and with it any rounding.
			rest := mesh[e].width - slopes[e*s.size+s.pivot][j]
			for g, k := range s.free[:d-1] {
				change := s.unknown[j*d+g]
				out[k][j] = change
				s.costs[g] += weight[j] * change
				rest -= slopes[e*s.size+k][j] + change
			}
			out[s.pivot][j], out[s.size-1][j] = rest, s.unknown[j*d+d-1]
		}
	}
}

// solveTransposed is the adjoint of one linear solve. It takes a function's
// derivatives in the slopes and overwrites them with its derivatives in the
// slopes that the stages ask for.
func (s *sweep) solveTransposed(seeds []stageVector, work []float64) []float64 {
	n, d := s.order(), len(s.free)
	elements := len(seeds) / s.size
	work = numeric.Resize(work, elements*n)
	clear(s.costs)
	for e := elements - 1; e >= 0; e-- {
		in, x := seeds[e*s.size:][:s.size], work[e*n:][:n]
		for j := range stages {
			for g, k := range s.free[:d-1] {
				x[j*d+g] = in[k][j] - in[s.pivot][j] + weight[j]*s.costs[g]
			}
			x[j*d+d-1] = in[s.size-1][j]
		}
		for g := range s.costs {
			s.costs[g] += numeric.Dot(x, s.responses[(e*d+g)*n:])
		}
	}
	clear(seeds)
	constant := 0.0
	for e := range elements {
		x := work[e*n:][:n]
		s.scoreEffect(e, s.unknown)
		numeric.AddScaled(x, constant, s.unknown)
		numeric.SolveTransposed(s.factors[e*n*n:], s.pivots[e*n:][:n], x)
		constant += numeric.Dot(x, s.byScore[e*n:])
		for j := range stages {
			for f, component := range s.free {
				seeds[e*s.size+component][j] = x[j*d+f]
			}
		}
	}
	return work
}
