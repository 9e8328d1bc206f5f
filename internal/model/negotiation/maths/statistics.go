package maths

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// Primitives are the rows of the paper's Table 5, and two more. Each is averaged over the share.
var Primitives = []struct {
	Name, Label string
	of          func(*buyer) float64
}{
	{"low_cost_share", "Share of low-cost sellers", func(b *buyer) float64 { return b.share }},
	{"cost_mean[low]", "Project cost of a low-cost seller", func(b *buyer) float64 { return b.lowCost }},
	{"cost_difference", "Extra cost of a high-cost seller", func(b *buyer) float64 { return b.highCost - b.lowCost }},
	{"lone_rent", "Rent of a lone low-cost seller", func(b *buyer) float64 { return b.rent }},
	{"competition_benefit", "Cost saved if a low-cost seller always won", func(b *buyer) float64 { return (1 - b.share) * (b.highCost - b.lowCost) }},
	{"search_intensity", "Further bids if soliciting", func(b *buyer) float64 { return b.intensity }},
	{"search_cost", "Search cost of a further bid", func(b *buyer) float64 { return b.searchCost }},
	{"solicitation_cost", "Cost of soliciting", func(b *buyer) float64 { return b.solicitationMean }},
	{"solicitation_cost_paid", "Cost of soliciting, where it is done", nil},
}

// statistics are named numbers. The names depend on the design alone.
type statistics struct {
	names  []string
	values []float64
}

func (s *statistics) add(value float64, name ...any) {
	s.names, s.values = append(s.names, Key(name...)), append(s.values, value)
}

func (s *statistics) of(name ...any) float64 { return s.values[slices.Index(s.names, Key(name...))] }

// Key names a statistic by its parts.
func Key(parts ...any) string {
	name := fmt.Sprint(parts[0])
	for _, part := range parts[1:] {
		name += fmt.Sprint("/", part)
	}
	return name
}

func (e *economy) statistics() *statistics {
	s := new(statistics)
	e.addPrimitives(s)
	e.addCurves(s)
	e.addFit(s)
	return s
}

// littleSearch is an intensity so near 0 that the search cost is in effect only bounded below.
const littleSearch = 0.05

func (e *economy) addPrimitives(s *statistics) {
	byCell := slices.Collect(slices.Chunk(make([]float64, len(Primitives)*len(e.cells)), len(e.cells)))
	var unexplained, bounded float64
	for c, count := range e.cellCounts {
		var solicited, paid float64
		e.eachBuyer(c, func(_ int, density float64, b *buyer) {
			for p, primitive := range Primitives[:len(Primitives)-1] {
				byCell[p][c] += density * primitive.of(b)
			}
			chance, cost := b.soliciting()
			solicited, paid = solicited+density*chance, paid+density*cost
			unexplained += count * density * numeric.Indicator(b.unexplained)
			bounded += count * density * numeric.Indicator(b.intensity < littleSearch)
		})
		byCell[len(Primitives)-1][c] = paid / (solicited + leastChance)
	}
	s.add(unexplained/e.size, "unexplained")
	s.add(bounded/e.size, "bounded")
	for p, values := range byCell {
		name, mean, squares := Primitives[p].Name, numeric.Dot(values, e.cellCounts)/e.size, 0.0
		// A rent on its bound is 0, and not what rounding or projects of no weight leave of it.
		if name == "lone_rent" && mean < 1e-9*s.of("cost_mean[low]") {
			clear(values)
			mean = 0
		}
		sums := make([]float64, e.lowCost.attributes)
		for c, value := range values {
			squares += e.cellCounts[c] * (value - mean) * (value - mean)
			numeric.AddScaled(sums, e.cellCounts[c]*value/e.size, e.cells[c].x)
		}
		s.add(mean, name)
		s.add(e.median(values), name, "median")
		s.add(math.Sqrt(squares/e.size), name, "sd")
		for a := 1; a < len(sums); a++ {
			s.add(sums[a]/e.means[a]-(mean-sums[a])/(1-e.means[a]), name, a)
		}
	}
}

func (r *resample) median(byCell []float64) float64 {
	order := make([]int, len(byCell))
	for c := range order {
		order[c] = c
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(byCell[a], byCell[b]) })
	below := 0.0
	for _, c := range order {
		if below += r.cellCounts[c]; 2*below >= r.size {
			return byCell[c]
		}
	}
	return math.NaN()
}

// addCurves adds, for each node, the primitives there and the share's distribution functions.
func (e *economy) addCurves(s *statistics) {
	curves, mass := e.byNode(len(Primitives)-1), e.byNode(2)
	for c, count := range e.cellCounts {
		e.eachBuyer(c, func(j int, density float64, b *buyer) {
			for p := range curves {
				curves[p][j] += count / e.size * Primitives[p].of(b)
			}
			chance, _ := b.soliciting()
			mass[0][j] += count * density * (1 - chance)
			mass[1][j] += count * density * chance
		})
	}
	for p, curve := range curves {
		for j, value := range curve {
			s.add(value, "curve", Primitives[p].Name, j)
		}
	}
	for solicited, weights := range mass {
		normalise(weights)
		below := 0.0
		for j, weight := range weights {
			s.add(below+weight/2, "curve", solicited, j)
			below += weight
		}
	}
}
