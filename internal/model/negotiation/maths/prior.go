package maths

import "github.com/lowbid-project/lowbid/internal/num/numeric"

// prior is a wide normal penalty on one step's parameters. They are centre +
// root·u, where u is standard normal. It keeps estimates finite where the data
// are silent, which with a few hundred high-cost contracts is often.
type prior struct {
	free         span
	centre, root []float64
	width        float64
	means        []float64 // of x
	// start is the u from which the search sets out.
	start []float64
}

func (e *estimator) newPrior(free span) *prior {
	n := free.end - free.at
	return &prior{free, make([]float64, n), make([]float64, n*n), e.PriorScale, e.means, make([]float64, n)}
}

func (p *prior) load(parameter, direction int, sd float64) {
	p.root[(parameter-p.free.at)*len(p.centre)+direction-p.free.at] = sd * p.width
}

func (p *prior) single(at int, centre, sd float64) {
	p.centre[at-p.free.at] = centre
	p.load(at, at, sd)
}

// linear centres an index at the average attributes.
func (p *prior) linear(i index, centre, sd, slopeSD float64) {
	p.single(i.at, centre, sd)
	for a := 1; a < i.attributes; a++ {
		p.load(i.at+a, i.at+a, slopeSD)
		p.load(i.at, i.at+a, -p.means[a]*slopeSD)
	}
}

// quadratic gives an index's first two own terms a slope and a curvature about a point.
func (p *prior) quadratic(i index, about, slopeSD, curvatureSD float64) {
	slope, curvature := i.at+i.attributes, i.at+i.attributes+1
	p.load(slope, slope, slopeSD)
	p.load(i.at, slope, -about*slopeSD)
	p.load(curvature, curvature, curvatureSD)
	p.load(slope, curvature, -2*about*curvatureSD)
	p.load(i.at, curvature, about*about*curvatureSD)
}

func (p *prior) row(i int) []float64 { return p.root[i*len(p.centre):][:len(p.centre)] }

func (p *prior) place(theta, u []float64) {
	for i, centre := range p.centre {
		theta[p.free.at+i] = centre + numeric.Dot(p.row(i), u)
	}
}
