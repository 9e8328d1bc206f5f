package dist

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/num/simd"
)

// peak is the distribution function G of a Student t with two degrees of freedom, cut to [0, 1]:
//
//	G(x) = (s(x) − s(0))/(s(1) − s(0)),  s = z/√(1 + z²),  z = (x − location)/width.
//
// A distribution of G(x) has its detail where the peak is, however narrow that is.
type peak struct {
	// inverse is 1/width, or 0 for no peak at all.
	location, inverse float64
	// top is s(1), and norm is 1/(s(1) − s(0)).
	top, norm float64
	// These are the derivatives of s(0) and s(1).
	byLocation, byLogWidth [2]float64
}

func newPeak(location, width float64) peak {
	p := peak{location: location, inverse: 1 / width}
	var ends [2]float64
	for x := range ends {
		z, root := p.standard(float64(x))
		cube := root * root * root
		ends[x], p.byLocation[x], p.byLogWidth[x] = z*root, -cube*p.inverse, -cube*z
	}
	p.top, p.norm = ends[1], 1/(ends[1]-ends[0])
	return p
}

// standard returns z and 1/√(1 + z²).
func (p *peak) standard(x float64) (z, root float64) {
	z = (x - p.location) * p.inverse
	return z, 1 / math.Sqrt(1+z*z)
}

// warp returns G and its first two derivatives.
func (p *peak) warp(x float64) (warped, stretch, bend float64) {
	z, root := p.standard(x)
	stretch = p.norm * p.inverse * root * root * root
	return 1 - (p.top-z*root)*p.norm, stretch, -3 * z * root * root * p.inverse * stretch
}

// unwarp returns the x at which G has a value.
func (p *peak) unwarp(warped float64) float64 {
	s := p.top - (1-warped)/p.norm
	return p.location + s/math.Sqrt(1-s*s)/p.inverse
}

// unpeakGo turns seeds of the distribution with the peak into seeds of its base.
//
//simd:kernel
func unpeakGo(t *Tilted, points []Point, byLocation, byLogWidth *simd.Lanes) {
	for i := range points {
		p, g := &points[i], &t.peak
		for l := range simd.Width {
			z, root := g.standard(p.X[l])
			cube, warped := root*root*root, 1-(g.top-z*root)*g.norm
			_, density, slope := t.Base.At(warped)
			byDensity := p.Density[l] * g.norm * g.inverse * cube
			byS, byLog := (byDensity*slope-p.Survival[l]*density)*g.norm, byDensity*density
			byLow, byHigh := byLog*g.norm-byS*(1-warped), -byLog*g.norm-byS*warped
			byZ := byS*cube - 3*byLog*z*root*root
			byLocation[l] += byLow*g.byLocation[0] + byHigh*g.byLocation[1] - byZ*g.inverse
			byLogWidth[l] += byLow*g.byLogWidth[0] + byHigh*g.byLogWidth[1] - byZ*z - byLog
			p.X[l], p.Density[l] = warped, byDensity
		}
	}
}
