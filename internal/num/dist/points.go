package dist

import "github.com/lowbid-project/lowbid/internal/num/simd"

//go:generate go run ../simd/vectorize

// Point holds a distribution at a value in each lane.
type Point struct{ X, Survival, Density, Slope simd.Lanes }

// AtPoints is At for the X of each point, in at least the given number of lanes.
func AtPoints(d Distribution, points []Point, lanes int) {
	switch d := d.(type) {
	case *Legendre:
		legendreAt(d, points, 0, 1)
		return
	case *Tilted:
		switch {
		case d.rate != 0:
			tiltedAt(d, points)
		case d.Peaked():
			peakedAt(d, points)
		default:
			legendreAt(d.Base, points, 0, 1)
		}
		return
	case Stretched:
		if unit, ok := d.Unit.(*Legendre); ok {
			legendreAt(unit, points, d.Low, 1/(d.High-d.Low))
			return
		}
	}
	for i := range points {
		p := &points[i]
		for l, x := range p.X[:lanes] {
			p.Survival[l], p.Density[l], p.Slope[l] = d.At(x)
		}
	}
}

//simd:kernel
func legendreAtGo(d *Legendre, points []Point, low, shrink float64) {
	for i := range points {
		p := &points[i]
		for l := range simd.Width {
			survival, density, slope := d.At((p.X[l] - low) * shrink)
			p.Survival[l], p.Density[l], p.Slope[l] = survival, density*shrink, slope*shrink*shrink
		}
	}
}

//simd:kernel
func tiltedAtGo(d *Tilted, points []Point) {
	for i := range points {
		p := &points[i]
		for l := range simd.Width {
			p.Survival[l], p.Density[l], p.Slope[l] = d.warpedAt(p.X[l])
		}
	}
}

//simd:kernel
func peakedAtGo(d *Tilted, points []Point) {
	for i := range points {
		p := &points[i]
		for l := range simd.Width {
			p.Survival[l], p.Density[l], p.Slope[l] = d.peakedAt(p.X[l])
		}
	}
}
