package maths

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/num/numeric"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// design builds the columns of a regression, and leaves out any that adds nothing.
type design struct {
	names   []string
	columns [][]float64
	// basis is orthonormal, and spans the columns and whatever was absorbed.
	basis [][]float64
}

// absorb returns the part of column that is new, scaled to length 1, or nil.
func (d *design) absorb(column []float64) []float64 {
	rest := slices.Clone(column)
	for _, unit := range d.basis {
		numeric.AddScaled(rest, -numeric.Dot(unit, rest), unit)
	}
	square := numeric.Dot(rest, rest)
	if !(square > 1e-8*numeric.Dot(column, column)) {
		return nil
	}
	rescale(rest, 1/math.Sqrt(square))
	d.basis = append(d.basis, rest)
	return rest
}

func rescale(values []float64, factor float64) {
	for i := range values {
		values[i] *= factor
	}
}

func (d *design) keep(name string, column []float64) {
	d.names, d.columns = append(d.names, name), append(d.columns, column)
}

// add centres a column, which puts its missing values at the mean. The constant
// must have been absorbed.
func (d *design) add(name string, column []float64) {
	known := sample.Known(column)
	if len(known) == 0 || slices.Max(known)-slices.Min(known) <= 1e-12*math.Abs(known[0]) {
		return
	}
	mean := sample.Mean(known)
	for i, x := range column {
		if column[i] = x - mean; math.IsNaN(x) {
			column[i] = 0
		}
	}
	if d.absorb(column) != nil {
		d.keep(name, column)
	}
}

// maxLevels bounds the indicators of one category.
const maxLevels = 20

// addLevels adds an indicator for each of the commonest labels that has enough
// rows. The commonest of all is the base.
func (d *design) addLevels(name string, labels []string, fewest int) {
	counts := tally(labels)
	for _, level := range commonest(counts, maxLevels+1)[1:] {
		if level != "" && counts[level] >= fewest {
			d.add(name+"="+level, mapped(labels, func(label string) float64 {
				return numeric.Indicator(label == level)
			}))
		}
	}
}

func tally(labels []string) map[string]int {
	counts := map[string]int{}
	for _, label := range labels {
		counts[label]++
	}
	return counts
}

func commonest(counts map[string]int, limit int) []string {
	labels := slices.SortedFunc(maps.Keys(counts), func(a, b string) int {
		return cmp.Or(counts[b]-counts[a], cmp.Compare(a, b))
	})
	return labels[:min(limit, len(labels))]
}

func mapped[T, U any](values []T, f func(T) U) []U {
	out := make([]U, len(values))
	for i, v := range values {
		out[i] = f(v)
	}
	return out
}

func ones(n int) []float64 { return slices.Repeat([]float64{1}, n) }

// addProject adds what is known of the project of each row.
func (d *design) addProject(t *Tabs, projects []*Project, fewest int) {
	sizes := map[*Project]float64{}
	d.add("log_project_value", mapped(projects, func(p *Project) float64 {
		if _, known := sizes[p]; !known {
			sizes[p] = math.Log(p.Value())
		}
		return sizes[p]
	}))
	d.addLevels("project_type", mapped(projects, func(p *Project) string { return p.Type }), fewest)
	for k, name := range t.Covariates {
		d.add(name, mapped(projects, func(p *Project) float64 { return p.Covariates[k] }))
	}
}

// fitted returns the projection of a column on all that the design spans.
func (d *design) fitted(column []float64) []float64 {
	fitted := make([]float64, len(column))
	for _, unit := range d.basis {
		numeric.AddScaled(fitted, numeric.Dot(unit, column), unit)
	}
	return fitted
}
