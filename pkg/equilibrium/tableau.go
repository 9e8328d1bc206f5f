package equilibrium

import "github.com/lowbid-project/lowbid/internal/num/numeric"

// stages is the number of Gauss points in a mesh element.
const stages = 4

type stageVector = [stages]float64

// The scheme is discontinuous Galerkin with upwinding: costs flow up from the
// lowest bid and the score flows down from the top, each in the direction in
// which it is stable. Stiff modes are then damped both ways, which no symmetric
// collocation does. The order is 7 at the knots and 5 between them.
var (
	node, weight stageVector
	// forward[i]·slopes is the rise from an element's left end to stage i, and
	// backward[i]·slopes the rise from stage i to its right end.
	forward, backward [stages]stageVector
	// mismatch[i]·slopes is the forward value at stage i less the backward one.
	mismatch [stages]stageVector
	// lagrange[i] holds the monomial coefficients of the cubic that is 1 at stage i.
	lagrange [stages]stageVector
	// defect·slopes is the jump at an element's upwind end: its error estimate.
	defect stageVector
)

func init() {
	nodes, weights := numeric.Gauss(stages)
	node, weight = stageVector(nodes), stageVector(weights)
	for i := range stages {
		lagrange[i][0] = 1
		for j := range stages {
			if j == i {
				continue
			}
			lower := 0.0
			for p, c := range lagrange[i] {
				lagrange[i][p], lower = (lower-node[j]*c)/(node[i]-node[j]), c
			}
		}
	}
	left, right := basis(0), basis(1)
	derivative, pivot := make([]float64, stages*stages), make([]int, stages)
	for i, l := range lagrange {
		for j, t := range node {
			derivative[i*stages+j] = (right[i]*right[j] - weight[j]*(l[1]+t*(2*l[2]+3*t*l[3]))) / weight[i]
		}
	}
	numeric.Factor(derivative, pivot)
	for j := range stages {
		var column stageVector
		column[j] = 1
		numeric.Solve(derivative, pivot, column[:])
		for i, v := range column {
			forward[i][j], backward[stages-1-i][stages-1-j] = v, v
			defect[j] += left[i] * v
		}
	}
	for i := range stages {
		for j := range stages {
			mismatch[i][j] = forward[i][j] + backward[i][j] - weight[j]
		}
	}
}

// basis returns the weights that interpolate stage values at t in [0, 1].
func basis(t float64) (b stageVector) {
	for i := range b {
		l := &lagrange[i]
		b[i] = l[0] + t*(l[1]+t*(l[2]+t*l[3]))
	}
	return b
}

// integral returns the weights that integrate stage values from 0 to t.
func integral(t float64) (b stageVector) {
	t2, t3, t4 := t*t/2, t*t*t*(1.0/3), t*t*t*t/4
	for i := range b {
		l := &lagrange[i]
		b[i] = t*l[0] + t2*l[1] + t3*l[2] + t4*l[3]
	}
	return b
}

func dot(a, b *stageVector) float64 { return a[0]*b[0] + a[1]*b[1] + a[2]*b[2] + a[3]*b[3] }
