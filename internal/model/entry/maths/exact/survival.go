package exact

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/num/dist"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/simd"
)

const costCells = 256

// survival holds one group's chance of a higher private cost as cubic Hermite pieces, which kernels can read.
type survival struct {
	// cells holds each piece in powers of the place within it. The last row, of zeros, serves costs above 1.
	cells, seeds [costCells + 1][4]float64
	points       [costCells/simd.Width + 1]dist.Point
}

func (s *survival) knot(i int) (value, slope *float64) {
	point := &s.points[i/simd.Width]
	return &point.Survival[i%simd.Width], &point.Density[i%simd.Width]
}

func (s *survival) placePoints() {
	for i := range s.points {
		s.points[i] = dist.Point{}
		for l := range simd.Width {
			s.points[i].X[l] = min(1, float64(i*simd.Width+l)/costCells)
		}
	}
}

func (s *survival) set(cost dist.Distribution) {
	s.placePoints()
	dist.AtPoints(cost, s.points[:], simd.Width)
	last, _ := s.knot(costCells)
	*last = 0
	for i := range costCells {
		left, leftDensity := s.knot(i)
		right, rightDensity := s.knot(i + 1)
		rise, first, second := *right-*left, -*leftDensity/costCells, -*rightDensity/costCells
		s.cells[i] = [4]float64{*left, first, 3*rise - 2*first - second, first + second - 2*rise}
	}
	clear(s.seeds[:])
}

// reverse returns the derivatives in the distribution's survival and density at the knots.
func (s *survival) reverse() []dist.Point {
	s.placePoints()
	for i, by := range s.seeds[:costCells] {
		left, leftDensity := s.knot(i)
		right, rightDensity := s.knot(i + 1)
		byRise := 3*by[2] - 2*by[3]
		*left += by[0] - byRise
		*right += byRise
		*leftDensity -= (by[1] - 2*by[2] + by[3]) / costCells
		*rightDensity -= (by[3] - by[2]) / costCells
	}
	last, _ := s.knot(costCells)
	*last = 0
	return s.points[:]
}

// locate returns the row of any cost, and its place there. Below 0 the first piece goes on.
func locate(cost float64) (cell, place float64) {
	cell = math.Floor(simd.Min(simd.Max(cost*costCells, 0), costCells))
	return cell, cost*costCells - cell
}

func (s *survival) at(cost float64) (above, density float64) {
	cell, t := locate(cost)
	c := &s.cells[int(cell)]
	return c[0] + t*(c[1]+t*(c[2]+t*c[3])), -costCells * (c[1] + t*(2*c[2]+3*t*c[3]))
}

// seed records a derivative in the survival at a cost.
func (s *survival) seed(cost, by float64) {
	cell, t := locate(cost)
	c := &s.seeds[int(cell)]
	c[0] += by
	c[1] += by * t
	c[2] += by * t * t
	c[3] += by * t * t * t
}

// surplus returns the mean of max(0, price − cost), and adds by times its derivatives to the seeds.
func (s *survival) surplus(price, by float64) float64 {
	sum := price
	for i := 0; i < costCells && float64(i) < price*costCells; i++ {
		t, power := min(1, price*costCells-float64(i)), 1.0/costCells
		for j, c := range s.cells[i] {
			power *= t
			sum -= c * power / float64(j+1)
			s.seeds[i][j] -= by * power / float64(j+1)
		}
	}
	return sum
}

// moments returns the mean cost and its standard deviation.
func (s *survival) moments() (mean, deviation float64) {
	square := 0.0
	for i, cell := range s.cells[:costCells] {
		for j, c := range cell {
			mean += c / float64(j+1) / costCells
			square += 2 * c * (float64(i)/float64(j+1) + 1/float64(j+2)) / (costCells * costCells)
		}
	}
	return mean, math.Sqrt(square - mean*mean)
}

// exceeded returns the cost that a given share of costs exceed.
func (s *survival) exceeded(share float64) float64 {
	miss := func(cost float64) float64 { above, _ := s.at(cost); return above - share }
	return numeric.Root(miss, 0, 1, 1-share, -share, 1e-9)
}
