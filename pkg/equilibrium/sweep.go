package equilibrium

import (
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/simd"
)

// Newton's linear system is solved in two parts. Each element is solved by itself
// for any inputs, many at a time. A sweep then joins them.

// respond solves a batch's elements, with matrix as room to work.
func respond(b *batch, matrix []simd.Lanes) {
	n := len(b.strands)
	order, columns := stages*n, stages*n+n+1
	assemble(b, matrix, columns, 1)
	copyColumns(matrix[order:], b.couplings, order, n+1, columns, n+1)
	simd.Solve(matrix, order, columns)
	copyColumns(b.responses, matrix[order:], order, n+1, n+1, columns)
	integrateResponses(b)
}

// assembleGo writes the elements' matrices, or with the strides exchanged their transposes.
//
//simd:kernel
func assembleGo(b *batch, matrix []simd.Lanes, rowStride, columnStride int) {
	n := len(b.strands)
	stride := n * columnStride
	for s := range stages {
		rise, fall, miss := &forward[s], &backward[s], &mismatch[s]
		for r := s * n; r < (s+1)*n; r++ {
			in, row := b.couplings[r*(n+1):], matrix[r*rowStride:]
			for l := range simd.Width {
				byScore := in[n-1][l]
				for g := range n - 1 {
					out, byCost, byTilt := row[g*columnStride:], -in[g][l], byScore*(b.strands[g].tilt[l]-b.strands[n-1].tilt[l])
					for j := range stages {
						out[j*stride][l] = byCost*rise[j] - byTilt*miss[j]
					}
				}
				out := row[(n-1)*columnStride:]
				for j := range stages {
					out[j*stride][l] = byScore * fall[j]
				}
				row[r*columnStride][l]++
			}
		}
	}
}

//simd:kernel
func copyColumnsGo(to, from []simd.Lanes, rows, columns, toStride, fromStride int) {
	for r := range rows {
		out, in := to[r*toStride:], from[r*fromStride:]
		for c := range columns {
			for l := range simd.Width {
				out[c][l] = in[c][l]
			}
		}
	}
}

//simd:kernel
func integrateResponsesGo(b *batch) {
	size := len(b.rises)
	for i := range size {
		in := b.responses[i:]
		for l := range simd.Width {
			sum := 0.0
			for j := range stages {
				sum += weight[j] * in[j*size][l]
			}
			b.rises[i][l] = sum
		}
	}
}

// sweep joins the elements from the top. Going down, it keeps the change in the
// score at a knot as an affine function of the changes in the costs there; at
// the bottom those are zero, and it climbs back.
type sweep struct {
	// Each element has a row of K: relation is that function at its left knot, and
	// ahead the one that gives the score at its right knot. The constant is last.
	relation, ahead []float64
	// gain is how much an element and those above amplify a change in the score between them.
	gain        []float64
	costs, next []float64
}

// join sets every batch's inputs.
func (w *newton) join() {
	s, n, elements := &w.sweep, len(w.typeOf), len(w.curve.mesh)
	s.relation, s.ahead = numeric.Resize(s.relation, (elements+1)*n), numeric.Resize(s.ahead, elements*n)
	s.gain, s.costs, s.next = numeric.Resize(s.gain, elements), numeric.Zeros(s.costs, n-1), numeric.Resize(s.next, n-1)
	clear(s.relation[elements*n:])
	for e := elements - 1; e >= 0; e-- {
		b, l := w.lane(e)
		above, ahead, here, fall := s.relation[(e+1)*n:][:n], s.ahead[e*n:][:n], s.relation[e*n:][:n], b.rises[(n-1)*(n+1):][:n+1]
		// through returns the change at the right knot that one column of the rises makes.
		through := func(column int) (sum float64) {
			for f, factor := range above[:n-1] {
				sum += factor * b.rises[f*(n+1)+column][l]
			}
			return sum
		}
		gain, kept := 1/(1-through(n-1)), 1-fall[n-1][l]
		for g := range ahead {
			column := g
			if g == n-1 {
				column = n
			}
			ahead[g] = gain * (above[g] + through(column))
			here[g] = kept*ahead[g] - fall[column][l]
		}
		s.gain[e] = gain
	}
	costs, next := s.costs, s.next
	for e := range elements {
		b, l := w.lane(e)
		score := numeric.Dot(costs, s.ahead[e*n:]) + s.ahead[e*n+n-1]
		b.inputs[n-1][l] = score
		for f, change := range costs {
			b.inputs[f][l] = change
			rise := b.rises[f*(n+1):][:n+1]
			change += rise[n-1][l]*score + rise[n][l]
			for g, other := range costs {
				change += rise[g][l] * other
			}
			next[f] = change
		}
		costs, next = next, costs
	}
}

// joinTransposed is join's adjoint. It takes a function's derivatives in each
// batch's inputs, and overwrites them with those in the constants of its rises.
func (w *newton) joinTransposed() {
	s, n, elements := &w.sweep, len(w.typeOf), len(w.curve.mesh)
	costs, next := s.costs, s.next
	clear(costs)
	for e := elements - 1; e >= 0; e-- {
		b, l := w.lane(e)
		through := func(column int) (sum float64) {
			for f, factor := range costs {
				sum += factor * b.rises[f*(n+1)+column][l]
			}
			return sum
		}
		b.inputs[n-1][l] += through(n - 1)
		for g, later := range costs {
			next[g] = later + b.inputs[g][l] + through(g) + s.ahead[e*n+g]*b.inputs[n-1][l]
			b.inputs[g][l] = later
		}
		costs, next = next, costs
	}
	constant := 0.0
	for e := range elements {
		b, l := w.lane(e)
		byAhead := b.inputs[n-1][l] + (1-b.rises[(n-1)*(n+2)][l])*constant
		b.inputs[n-1][l], constant = -constant, s.gain[e]*byAhead
		for f := range n - 1 {
			b.inputs[f][l] += s.relation[(e+1)*n+f] * constant
		}
	}
}

// findStepGo writes the step in every component's slopes and upwind knot.
//
//simd:kernel
func findStepGo(b *batch) {
	n := len(b.strands)
	pivot := &b.strands[n-1].track
	for l := range simd.Width {
		b.score[step].knot[l], pivot[step].knot[l] = b.inputs[n-1][l], 0
		for f := range n - 1 {
			b.strands[f].track[step].knot[l] = b.inputs[f][l]
			pivot[step].knot[l] -= b.inputs[f][l]
		}
		for s := range stages {
			// The pivot takes up the rest of the width, and with it any rounding.
			rest := b.width[l] - pivot[now].slope[s][l]
			for f := range n - 1 {
				cost := &b.strands[f].track
				cost[step].slope[s][l] = b.response(s*n+f, n, l)
				rest -= cost[now].slope[s][l] + cost[step].slope[s][l]
			}
			pivot[step].slope[s][l], b.score[step].slope[s][l] = rest, b.response(s*n+n-1, n, l)
		}
	}
}

func (b *batch) response(unknown, n, l int) float64 {
	row := b.responses[unknown*(n+1):]
	sum := row[n][l]
	for g := range n {
		sum += row[g][l] * b.inputs[g][l]
	}
	return sum
}
