package maths

import (
	"context"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/pkg/grid"
)

// Folds is the number of parts into which the regression's cross-validation cuts the auctions.
const Folds = 5

// YardstickKind takes an encoded Design. Its draw is a fold, which holds each auction whose place leaves that
// remainder. Its outcomes are the log densities of the bids of those auctions, in the data's money, under the
// regression fitted to the others. They stand at the auctions' places over Folds.
var YardstickKind = grid.Register("first-price/yardstick", func(encoded []byte) (grid.Func, error) {
	d := new(Design)
	if err := codec.Decode(encoded, d); err != nil {
		return nil, err
	}
	r := newRegression(d)
	return func(ctx context.Context, fold, _ int, cells []grid.Cell) error {
		r.predict(ctx, fold, cells[0].Outcomes)
		return ctx.Err()
	}, nil
})

func (r *regression) predict(ctx context.Context, fold int, scores []float64) {
	x := r.fit(ctx, func(index int) bool { return index%Folds != fold })
	s, spare := r.at(x), make([]float64, len(x))
	for index := fold; index < len(r.Auctions); index += Folds {
		a, value := &r.Auctions[index], s.score(index, spare)
		for _, bid := range a.Bids {
			value -= math.Log(bid * a.Scale)
		}
		scores[index/Folds] = value
	}
}

// climb is a point with its log likelihood, gradient, and the sum of the auctions' gradients' outer products.
type climb struct {
	x, grad, outer []float64
	value          float64
}

// measure adds a weak normal prior around the start, which keeps a rare type's parameters and the tails finite.
func (r *regression) measure(x, start []float64, uses func(index int) bool) climb {
	const precision = 0.25
	n, s := len(x), r.at(x)
	c, own := climb{x: x, grad: make([]float64, n), outer: make([]float64, n*n)}, make([]float64, n)
	for i := range x {
		distance := x[i] - start[i]
		c.value, c.grad[i], c.outer[i*n+i] = c.value-precision*distance*distance/2, -precision*distance, precision
	}
	for index := range r.Auctions {
		if uses(index) {
			c.value += s.score(index, own)
			numeric.AddScaled(c.grad, 1, own)
			for i, by := range own {
				numeric.AddScaled(c.outer[i*n:][:i+1], by, own)
			}
		}
	}
	return c
}

// fit climbs by the steps of Berndt, Hall, Hall and Hausman (1974), each as long as still gains.
func (r *regression) fit(ctx context.Context, uses func(index int) bool) []float64 {
	start := r.start()
	best, length := r.measure(start, start, uses), 1.0
	for range 100 {
		lower, ok := numeric.Cholesky(numeric.Rows(best.outer, len(start)), 0)
		if !ok || ctx.Err() != nil {
			break
		}
		step := slices.Clone(best.grad)
		numeric.SolveCholesky(lower, step)
		promised := numeric.Dot(step, best.grad)
		if promised < 0.02 || length < 1e-3 {
			break
		}
		x := slices.Clone(best.x)
		numeric.AddScaled(x, length, step)
		next := r.measure(x, start, uses)
		if !(next.value > best.value) {
			length /= 3
			continue
		}
		// The slope that is left along the step says how long it should have been.
		length *= 1 / min(max(1-numeric.Dot(step, next.grad)/promised, 0.5), 2)
		best, length = next, min(length, 2)
	}
	return best.x
}
