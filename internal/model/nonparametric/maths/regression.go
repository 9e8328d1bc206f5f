package maths

import (
	"math"

	"github.com/lowbid-project/lowbid/internal/data/bids"
	"github.com/lowbid-project/lowbid/internal/num/numeric"
)

// term is one nonzero regressor. Categories make most of them zero.
type term struct {
	column int
	value  float64
}

// regression gathers weighted least squares row by row.
type regression struct {
	cross         [][]float64 // the lower triangle
	moments       []float64
	squares, rows float64
}

func newRegression(columns int) *regression {
	r := &regression{moments: make([]float64, columns)}
	for i := range columns {
		r.cross = append(r.cross, make([]float64, i+1))
	}
	return r
}

// add takes a row whose terms are in order of column.
func (r *regression) add(weight, outcome float64, terms []term) {
	r.squares, r.rows = r.squares+weight*outcome*outcome, r.rows+weight
	for i, t := range terms {
		r.moments[t.column] += weight * t.value * outcome
		for _, other := range terms[:i+1] {
			r.cross[t.column][other.column] += weight * t.value * other.value
		}
	}
}

// solve uses the sums up. A column that earlier ones explain gets the coefficient 0.
func (r *regression) solve() (coefficients []float64, residualSquares float64, rank int) {
	factor, solution := r.cross, r.moments
	for i, row := range factor {
		for j := range i {
			if factor[j][j] == 0 {
				row[j] = 0
			} else {
				row[j] = (row[j] - numeric.Dot(row[:j], factor[j])) / factor[j][j]
			}
		}
		left := row[i] - numeric.Dot(row[:i], row)
		if !(left > 1e-10*row[i]) {
			row[i], solution[i] = 0, 0
			continue
		}
		row[i], rank = math.Sqrt(left), rank+1
		solution[i] = (solution[i] - numeric.Dot(row[:i], solution)) / row[i]
	}
	residualSquares = r.squares - numeric.Dot(solution, solution)
	for i := len(factor) - 1; i >= 0; i-- {
		if factor[i][i] > 0 {
			solution[i] /= factor[i][i]
			numeric.AddScaled(solution[:i], -solution[i], factor[i])
		}
	}
	return solution, residualSquares, rank
}

// regressors returns names for some covariates, and a function that gives an auction's
// terms, with columns numbered from first. Numbers are centred, and the first category is the base.
func regressors(data *bids.Dataset, covariates []int, first int) (names []string, termsOf func([]float64) []term) {
	var columns []int
	var means []float64
	var categories []bool
	for _, k := range covariates {
		c, column, mean := data.Covariates[k], first+len(names), 0.0
		for _, a := range data.Auctions {
			mean += a.Covariates[k] / float64(len(data.Auctions))
		}
		columns, means, categories = append(columns, column), append(means, mean), append(categories, c.Levels != nil)
		if c.Levels == nil {
			names = append(names, c.Name)
		}
		for _, level := range c.Levels[min(1, len(c.Levels)):] {
			names = append(names, c.Name+"="+level)
		}
	}
	return names, func(values []float64) (terms []term) {
		for i, k := range covariates {
			if !categories[i] {
				terms = append(terms, term{columns[i], values[k] - means[i]})
			} else if level := int(values[k]); level > 0 {
				terms = append(terms, term{columns[i] + level - 1, 1})
			}
		}
		return terms
	}
}

// scaling homogenises bids (Haile, Hong and Shum 2003). It regresses log bids on
// the covariates, with a constant for each type and number of bidders.
type scaling struct {
	names []string
	terms [][]term
	// termsOf takes an auction's covariates and index.
	termsOf func([]float64, float64) []term
	groups  int
	// For each bid.
	group []int
	logs  []float64
}

func newScaling(data *bids.Dataset, covariates []int, l *layout) *scaling {
	// Given the index, dividing by a function of it changes nothing. But it lines
	// up the neighbours' bids, whose shift would otherwise blur the lowest edge.
	alongIndex := l.index != nil && l.Transform == Log && l.Rivals == Observed
	if len(covariates) == 0 && !alongIndex {
		return nil
	}
	s, known := &scaling{}, map[[2]int]int{}
	for _, b := range l.bids {
		key := [2]int{int(b.kind), l.auctions[b.auction].end - l.auctions[b.auction].first}
		if _, ok := known[key]; !ok {
			known[key] = len(known)
		}
		s.group, s.logs = append(s.group, known[key]), append(s.logs, math.Log(b.share))
	}
	s.groups = len(known)
	names, termsOf := regressors(data, covariates, s.groups)
	s.termsOf = func(values []float64, index float64) []term {
		if alongIndex {
			return append(termsOf(values), term{s.groups + len(names), index})
		}
		return termsOf(values)
	}
	for a, source := range data.Auctions {
		s.terms = append(s.terms, s.termsOf(source.Covariates, l.indexOf(a)))
	}
	if s.names = names; alongIndex {
		s.names = append(s.names, "index")
	}
	return s
}

// fit returns each auction's factor, which is 1 for the data's average auction,
// the coefficients, of which one that cannot be estimated is NaN, and that auction's log effect.
func (s *scaling) fit(l *layout, counts []int) (factors, slopes []float64, usual float64) {
	r := newRegression(s.groups + len(s.names))
	var row []term
	for a, count := range counts {
		row = append(append(row[:0], term{}), s.terms[a]...)
		for i := l.auctions[a].first; i < l.auctions[a].end && count > 0; i++ {
			row[0] = term{s.group[i], 1}
			r.add(float64(count), s.logs[i], row)
		}
	}
	coefficients, _, _ := r.solve()
	factors, mean := make([]float64, len(counts)), 0.0
	for a, terms := range s.terms {
		for _, t := range terms {
			factors[a] += coefficients[t.column] * t.value
		}
		mean += factors[a] / float64(len(factors))
	}
	for a := range factors {
		factors[a] = math.Exp(factors[a] - mean)
	}
	for column := range coefficients {
		if r.cross[column][column] == 0 {
			coefficients[column] = math.NaN()
		}
	}
	return factors, coefficients[s.groups:], mean
}

// factorOf is the factor, under a ranking, of any auction.
func (s *scaling) factorOf(covariates []float64, index float64, r *ranking) float64 {
	effect := -r.usual
	for _, t := range s.termsOf(covariates, index) {
		if slope := r.slopes[t.column-s.groups]; !math.IsNaN(slope) {
			effect += slope * t.value
		}
	}
	return math.Exp(effect)
}
