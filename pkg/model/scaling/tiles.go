package scaling

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/simd"
)

//go:generate go run ../../../internal/simd/vectorize

// tiles holds rows of the quantity model eight at a time. A tile is their outcome and
// then each feature. Rows of zeros fill the last, and add only a constant to the density.
type tiles struct {
	lanes    []simd.Lanes
	features int
}

// newTiles leaves out the rows whose outcome is NaN.
func newTiles(rows, finals []float64, features int) *tiles {
	t, count := &tiles{make([]simd.Lanes, simd.Blocks(len(finals))*(1+features)), features}, 0
	for i, final := range finals {
		if math.IsNaN(final) {
			continue
		}
		tile, lane := t.lanes[count/simd.Width*(1+features):], count%simd.Width
		tile[0][lane] = final
		for k, x := range rows[i*features:][:features] {
			tile[1+k][lane] = x
		}
		count++
	}
	t.lanes = t.lanes[:simd.Blocks(count)*(1+features)]
	return t
}

// tilesPerProduct keeps the product of a lane's variances within 1e-32 and 1e209.
const tilesPerProduct = 8

// logLikelihood is an mcmc.Block.
func (t *tiles) logLikelihood(x, grad []float64) (float64, error) {
	var room [96]simd.Lanes // spares the usual model an allocation
	var squares, variances simd.Lanes
	slopes := slices.Grow(room[:0], len(x))[:len(x)]
	// One logarithm serves a product of many variances.
	logs, product := 0.0, 1.0
	for some := range slices.Chunk(t.lanes, tilesPerProduct*(1+t.features)) {
		addTiles(some, len(some)/(1+t.features), x[:t.features], x[t.features:], slopes, &squares, &variances)
		for _, variance := range variances {
			if product *= variance; product < 1e-250 || product > 1e90 {
				logs, product = logs+math.Log(product), 1
			}
		}
	}
	for k := range grad {
		grad[k] += slopes[k].Sum()
	}
	return -(squares.Sum() + logs + math.Log(product)) / 2, nil
}

// addTilesGo adds to the standardised squares and to the derivatives in mean and
// spread, and sets variances to their product.
//
//simd:kernel
func addTilesGo(lanes []simd.Lanes, count int, mean, spread []float64, slopes []simd.Lanes, squares, variances *simd.Lanes) {
	for l := range simd.Width {
		n, sum, product := len(mean), squares[l], 1.0
		bySpread := slopes[n:]
		for i := range count {
			tile := lanes[i*(n+1):]
			gap, logDeviation := tile[0][l], 0.0
			for k := range n {
				x := tile[k+1][l]
				gap -= x * mean[k]
				logDeviation += x * spread[k]
			}
			free := simd.Exp(simd.Min(2*logDeviation, mostLogVariance))
			variance := free + leastDeviation*leastDeviation
			precision := 1 / variance
			pull := gap * precision
			widen := (gap*pull - 1) * free * precision
			sum, product = sum+gap*pull, product*variance
			for k := range n {
				x := tile[k+1][l]
				slopes[k][l] += pull * x
				bySpread[k][l] += widen * x
			}
		}
		squares[l], variances[l] = sum, product
	}
}
