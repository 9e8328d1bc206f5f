package maths

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

const (
	// mostTail keeps the errors' degrees of freedom at 4 or more, and so their variance well defined.
	// Below leastTail they are taken as normal.
	mostTail, leastTail = 0.25, 0.005
	// A final quantity may be a gross error only beyond grossFactor times both its estimate and its
	// prediction. Gross errors are spread evenly over grossRange in the logarithm: four powers of ten.
	grossFactor, grossRange = 2, 9.2
	roughRounds             = 12
)

// roughFit is the most likely stage 1, found before any sampling. Its errors are a mixture: Student's
// with 1/tail degrees of freedom, and a few gross ones that say nothing of the others. It settles which
// final quantities are believed and how heavy their tails are, and gives the residuals of items' histories.
type roughFit struct {
	// finals has NaN where there is none.
	finals []float64
	robust bool
	tail   float64
	gross  []bool
	// mean and spread are β and δ, by which each row has its centre and its log scale.
	mean, spread      []float64
	centres, logScale []float64
}

func newRoughFit(finals []float64, robust bool) *roughFit {
	known := sample.Sorted(sample.Known(finals))
	scale := max((sample.Quantile(known, 0.9)-sample.Quantile(known, 0.1))/2.56, leastDeviation)
	return &roughFit{
		finals: finals, robust: robust, tail: mostTail * numeric.Indicator(robust), gross: make([]bool, len(finals)),
		mean: []float64{sample.Quantile(known, 0.5)}, spread: []float64{math.Log(scale)},
	}
}

// fit goes on from the last fit, whose columns must be the first of these.
func (f *roughFit) fit(columns [][]float64) {
	more := make([]float64, len(columns)-len(f.mean))
	f.mean, f.spread = append(f.mean, more...), append(f.spread, more...)
	f.predict(columns)
	unweighted := gram(columns, mapped(f.finals, func(y float64) float64 { return numeric.Indicator(!math.IsNaN(y)) }))
	weights, pulls, widens := make([]float64, len(f.finals)), make([]float64, len(f.finals)),
		make([]float64, len(f.finals))
	for round := range roughRounds {
		if f.robust {
			f.screen(round == 0)
		}
		// A step of weighted least squares for β, and one of Fisher scoring for δ.
		for i := range f.finals {
			weights[i], pulls[i], widens[i] = 0, 0, 0
			if f.believes(i) {
				z, scale := f.residual(i)
				weight := f.weight(z)
				weights[i], pulls[i] = weight/(scale*scale), weight*z/scale
				free := 1 - leastDeviation*leastDeviation/(scale*scale)
				widens[i] = min(weight*z*z-1, 20) * free / f.spreadInformation()
			}
		}
		addSolution(f.mean, gram(columns, weights), columns, pulls)
		addSolution(f.spread, unweighted, columns, widens)
		f.predict(columns)
		if f.robust && round%3 == 1 {
			f.fitTail()
			f.predict(columns)
		}
	}
}

// gram returns the Cholesky factor of the columns' weighted products, or nil.
// A ridge holds the columns that only rows without a weight have.
func gram(columns [][]float64, weights []float64) [][]float64 {
	products, weighted := make([][]float64, len(columns)), make([]float64, len(weights))
	for j, column := range columns {
		for i, x := range column {
			weighted[i] = x * weights[i]
		}
		products[j] = mapped(columns[:j+1], func(other []float64) float64 { return numeric.Dot(weighted, other) })
		products[j][j] = products[j][j]*(1+1e-9) + numeric.Dot(column, column)/float64(len(column))
	}
	lower, ok := numeric.Cholesky(products, 0)
	if !ok {
		return nil
	}
	return lower
}

func addSolution(to []float64, lower, columns [][]float64, scores []float64) {
	if lower != nil {
		step := mapped(columns, func(column []float64) float64 { return numeric.Dot(column, scores) })
		numeric.SolveCholesky(lower, step)
		numeric.AddScaled(to, 1, step)
	}
}

func (f *roughFit) predict(columns [][]float64) {
	f.centres, f.logScale = numeric.Zeros(f.centres, len(f.finals)), numeric.Zeros(f.logScale, len(f.finals))
	for k, column := range columns {
		numeric.AddScaled(f.centres, f.mean[k], column)
		numeric.AddScaled(f.logScale, f.spread[k], column)
	}
}

func (f *roughFit) believes(i int) bool { return !math.IsNaN(f.finals[i]) && !f.gross[i] }

// residual returns a row's error in units of its scale, and the scale.
func (f *roughFit) residual(i int) (z, scale float64) {
	scale = math.Sqrt(math.Exp(min(2*f.logScale[i], mostLogVariance)) + leastDeviation*leastDeviation)
	return (f.finals[i] - f.centres[i]) / scale, scale
}

// weight is what Student's likelihood gives an error in a least-squares step.
func (f *roughFit) weight(z float64) float64 { return (1 + f.tail) / (1 + f.tail*z*z) }

// meanInformation and spreadInformation are Fisher's, in one row, on its centre (at scale 1) and its log scale.
func (f *roughFit) meanInformation() float64   { return (1 + f.tail) / (1 + 3*f.tail) }
func (f *roughFit) spreadInformation() float64 { return 2 / (1 + 3*f.tail) }

// student returns the log density of Student's distribution with 1/tail degrees of freedom.
func student(tail float64) func(z float64) float64 {
	tail = max(tail, 1e-6)
	above, _ := math.Lgamma((1/tail + 1) / 2)
	below, _ := math.Lgamma(1 / tail / 2)
	constant := above - below + math.Log(tail/math.Pi)/2
	return func(z float64) float64 { return constant - (1/tail+1)/2*math.Log1p(tail*z*z) }
}

// screen marks the final quantities that are likelier to be gross errors than not, at the share of them
// that it last found. The first share is generous, or the errors would pass for heavy tails.
func (f *roughFit) screen(first bool) {
	found, known := 1.0, 0.0
	for i, y := range f.finals {
		found += numeric.Indicator(f.gross[i])
		known += numeric.Indicator(!math.IsNaN(y))
	}
	share, density := found/known, student(f.tail)
	if first {
		share = max(share, 0.01)
	}
	for i, y := range f.finals {
		f.gross[i] = false
		if y > grossFactor*max(1, f.centres[i]) {
			z, scale := f.residual(i)
			f.gross[i] = math.Log(share/(y*grossRange)) > density(z)-math.Log(scale)
		}
	}
}

// fitTail moves the log scale against the tail, which is the direction in which the likelihood is flat.
func (f *roughFit) fitTail() {
	var errs []float64
	for i := range f.finals {
		if f.believes(i) {
			z, _ := f.residual(i)
			errs = append(errs, z)
		}
	}
	best, _ := numeric.Maximum(func(tail float64) (sum float64) {
		density, growth := student(tail), math.Exp(tail-f.tail)
		for _, z := range errs {
			sum += density(z*growth) + tail
		}
		return sum
	}, 0, mostTail, 11)
	if best < leastTail {
		best = 0
	}
	f.spread[0] -= best - f.tail
	f.tail = best
}

// errorShape turns the centre and the scale of Student's likelihood into the mean and the deviation that
// bidders care for, whatever the errors' true shape: they are centre + Shift·scale and Stretch·scale.
type errorShape struct {
	// Tail is 1 over the degrees of freedom.
	Tail, Shift, Stretch float64
	// StretchError is the standard error of log Stretch, beyond that of the scale.
	StretchError float64
}

// shape matches the first two moments of the errors that are believed.
func (f *roughFit) shape() *errorShape {
	var gaps, scales []float64
	for i := range f.finals {
		if f.believes(i) {
			z, scale := f.residual(i)
			gaps, scales = append(gaps, z*scale), append(scales, scale)
		}
	}
	s := &errorShape{Tail: f.tail, Shift: total(gaps) / total(scales)}
	numeric.AddScaled(gaps, -s.Shift, scales)
	squares := numeric.Dot(gaps, gaps)
	if squares == 0 || f.tail == 0 {
		return &errorShape{Tail: f.tail, Stretch: 1}
	}
	s.Stretch = math.Sqrt(squares / numeric.Dot(scales, scales))
	variance := 0.0
	for i, gap := range gaps {
		variance += numeric.Power((gap*gap-numeric.Power(s.Stretch*scales[i], 2))/(2*squares), 2)
	}
	s.StretchError = math.Sqrt(max(0, variance-1/(f.spreadInformation()*float64(len(gaps)))))
	return s
}
