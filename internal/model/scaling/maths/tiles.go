package maths

import (
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/simd"
)

//go:generate go run ../../../num/simd/vectorize

const (
	// A tile has several vectors of rows, whose sums need not wait for each other.
	tileVectors = 4
	tileRows    = tileVectors * simd.Width
	// tilesPerProduct keeps the product of a lane's variances within 1e-32 and 1e209.
	tilesPerProduct = 8 / tileVectors
)

// column is one value for each row of a tile.
type column [tileVectors]simd.Lanes

// tiles holds rows of the quantity model. A tile is a column of outcomes and then one for
// each feature. Rows of zeros fill the last, and add only a constant to the density.
type tiles struct {
	columns  []column
	features int
	// tail is 1 over the degrees of freedom of the errors, or 0 if they are normal.
	tail float64
}

// newTiles leaves out the rows whose outcome is NaN.
func newTiles(rows, finals []float64, features int) *tiles {
	t, count := &tiles{features: features}, 0
	t.columns = make([]column, 0, (len(finals)+tileRows-1)/tileRows*(1+features))
	for i, final := range finals {
		if math.IsNaN(final) {
			continue
		}
		if count%tileRows == 0 {
			t.columns = t.columns[:len(t.columns)+1+features]
		}
		tile, v, l := t.columns[count/tileRows*(1+features):], count%tileRows/simd.Width, count%simd.Width
		tile[0][v][l] = final
		for k, x := range rows[i*features:][:features] {
			tile[1+k][v][l] = x
		}
		count++
	}
	return t
}

// logLikelihood is an mcmc.Block.
func (t *tiles) logLikelihood(x, grad []float64) (float64, error) {
	var room [96]simd.Lanes // spares the usual model an allocation
	var squares, variances, tails simd.Lanes
	slopes := slices.Grow(room[:0], len(x))[:len(x)]
	logVariances, logTails := logProduct{product: 1}, logProduct{product: 1}
	for some := range slices.Chunk(t.columns, tilesPerProduct*(1+t.features)) {
		addTiles(some, len(some)/(1+t.features), x[:t.features], x[t.features:], t.tail, slopes, &squares, &variances,
			&tails)
		logVariances.times(&variances)
		logTails.times(&tails)
	}
	for k := range grad {
		grad[k] += slopes[k].Sum()
	}
	misfit := squares.Sum()
	if t.tail > 0 {
		misfit = (1 + 1/t.tail) * (logTails.logs + math.Log(logTails.product))
	}
	return -(misfit + logVariances.logs + math.Log(logVariances.product)) / 2, nil
}

// logProduct is logs + log(product). One logarithm serves many factors.
type logProduct struct{ logs, product float64 }

func (p *logProduct) times(factors *simd.Lanes) {
	for _, factor := range factors {
		p.product *= factor
		if p.product < 1e-250 || p.product > 1e90 {
			p.logs, p.product = p.logs+math.Log(p.product), 1
		}
	}
}

// addTilesGo adds to the standardised squares and to the derivatives in mean and
// spread. It sets variances to their product, and tails to that of 1 + tail·square.
//
//simd:kernel
func addTilesGo(columns []column, count int, mean, spread []float64, tail float64, slopes []simd.Lanes, squares, variances, tails *simd.Lanes) {
	for l := range simd.Width {
		n, sum, product, heavy := len(mean), squares[l], 1.0, 1.0
		for i := range count {
			tile := columns[i*(n+1):]
			var ratio, logDeviation, pull, widen [tileVectors]float64
			for k := range n {
				x, beta, delta := &tile[k+1], mean[k], spread[k]
				for v := range tileVectors {
					ratio[v] += x[v][l] * beta
					logDeviation[v] += x[v][l] * delta
				}
			}
			for v := range tileVectors {
				gap, free := tile[0][v][l]-ratio[v], simd.Exp(simd.Min(2*logDeviation[v], mostLogVariance))
				variance := free + leastDeviation*leastDeviation
				precision := 1 / variance
				square := gap * gap * precision
				excess := 1 + tail*square
				weight := (1 + tail) / excess
				pull[v], widen[v] = weight*gap*precision, (weight*square-1)*free*precision
				heavy *= excess
				sum, product = sum+gap*pull[v], product*variance
			}
			for k := range n {
				x, byMean, bySpread := &tile[k+1], slopes[k][l], slopes[n+k][l]
				for v := range tileVectors {
					byMean += pull[v] * x[v][l]
					bySpread += widen[v] * x[v][l]
				}
				slopes[k][l], slopes[n+k][l] = byMean, bySpread
			}
		}
		squares[l], variances[l], tails[l] = sum, product, heavy
	}
}
