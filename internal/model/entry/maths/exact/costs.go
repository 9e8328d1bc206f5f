package exact

import (
	"errors"
	"math"

	sealed "github.com/lowbid-project/lowbid/internal/model/sealed/maths"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// costs is the private costs of one class of project, in units of its highest cost, and the mesh of its auctions.
type costs struct {
	family *sealed.Costs
	of     [2]survival
	x, byX []float64
	stray  sealed.Strays
	// lonePrice is in the same units.
	lonePrice, location, width float64
	// highestBid is the cap that the mesh spans.
	highestBid float64
	mesh       []float64
	tolerance  float64

	byLonePrice float64
	byMesh      []float64
	scratch     [2][]float64
}

var errOutOfRange = errors.New("a draw's cost density is too steep to represent")

// set reports whether the densities can be represented.
func (c *costs) set(p *parameters, class, cells int) bool {
	if c.family == nil {
		c.family = sealed.NewCosts(&p.family)
	}
	shaping, size := p.shapeOf(class)
	c.location, c.width = p.peakAt(p.x)
	c.x = p.shapeTails(c.x)
	if !c.family.Set(c.x) || !(c.width*costCells > 0.5) {
		return false
	}
	widening := numeric.Dot(shaping, p.widening.of(p.x)) + numeric.Dot(size, p.widthBySize.of(p.x))
	c.stray = p.straysOf(class)
	for k, g := range p.groups {
		if !c.family.Shape(k, numeric.Dot(shaping, g.tilting.of(p.x)), widening) {
			return false
		}
		c.of[k].set(&c.family.Of[k])
	}
	c.lonePrice, c.byLonePrice, c.highestBid = p.price*math.Exp(-p.ceiling), 0, 1
	if p.Potential {
		c.highestBid = c.lonePrice
	}
	c.mesh, c.byMesh = placeMesh(c.mesh, cells, c.location/c.highestBid, c.width/c.highestBid),
		numeric.Zeros(c.byMesh, cells+1)
	return c.lonePrice > 0.02 && c.lonePrice < 20 && c.highestBid < highestCap
}

// highestCap cuts the prior where the cap on bids is far above every cost. Such games are ill-posed for the solver,
// and nothing is lost: a higher ceiling with a thin tail gives the same bids.
const highestCap = 1.1

// placeMesh crowds the knots round the peak. It follows the parameters, and the gradient allows for that.
func placeMesh(mesh []float64, cells int, location, width float64) []float64 {
	width *= 1.5
	mesh = numeric.Resize(mesh, cells+1)
	from, to := math.Asinh(-location/width), math.Asinh((1-location)/width)
	rise, ratio := math.Exp(from), math.Exp((to-from)/float64(cells))
	for i := range mesh {
		mesh[i], rise = location+width*(rise-1/rise)/2, rise*ratio
	}
	mesh[0], mesh[cells] = 0, 1
	return mesh
}

// open starts auctions whose firms, chances and tops are set. If a reserve may have lowered the tops, each lane
// gets a mesh of its own.
func (c *costs) open(b *auctions, preference pair, limited bool) {
	b.costs, b.scale, b.reach = [2]*survival{&c.of[0], &c.of[1]}, pair{1 + preference[0], 1 + preference[1]},
		min(c.width, 0.1)
	b.open(func(l int) []float64 {
		if !limited {
			return c.mesh
		}
		top := min(c.highestBid, b.top[l]*max(b.scale[0], b.scale[1]))
		c.scratch[0] = placeMesh(c.scratch[0], len(c.mesh)-1, c.location/top, c.width/top)
		return c.scratch[0]
	})
}

func (c *costs) reverse(p *parameters, class int, grad []float64) {
	shaping, size := p.shapeOf(class)
	c.family.ClearSeeds()
	for k, g := range p.groups {
		byRate, byWidening := c.family.Seed(k, c.of[k].reverse(), len(shaping) > 0)
		numeric.AddScaled(g.tilting.of(grad), byRate, shaping)
		numeric.AddScaled(p.widening.of(grad), byWidening, shaping)
		numeric.AddScaled(p.widthBySize.of(grad), byWidening, size)
	}
	c.byX = numeric.Zeros(c.byX, len(c.x))
	c.family.AddGradient(c.byX)
	p.reverseTails(c.byX, grad)
	// The mesh is a plain function of the peak's two coordinates and of the cap, so differences serve.
	const step = 1e-5
	moved := func(location, width float64) float64 {
		c.scratch[0] = placeMesh(c.scratch[0], len(c.mesh)-1, location/c.highestBid, width/c.highestBid)
		return numeric.Dot(c.byMesh, c.scratch[0]) / (2 * step)
	}
	c.scratch[1] = append(c.scratch[1][:0], p.x...)
	for _, sign := range side {
		for i := p.peak.from; i < p.peak.to; i++ {
			c.scratch[1][i] = p.x[i] + sign*step
			grad[i] += sign * moved(p.peakAt(c.scratch[1]))
			c.scratch[1][i] = p.x[i]
		}
		if p.Potential {
			c.byLonePrice += sign * moved(c.location*(1-sign*step), c.width*(1-sign*step)) / c.lonePrice
		}
	}
	if p.Potential { // the knots are shares of the cap
		c.byLonePrice += numeric.Dot(c.byMesh, c.mesh) / c.lonePrice
	}
}
