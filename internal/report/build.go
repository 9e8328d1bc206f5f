package report

import "fmt"

// Estimate is a value with its 95% interval, whose bounds are NaN if it has none.
type Estimate interface {
	Interval() (value, low, high float64)
}

// Estimated makes the cell of an estimate.
func Estimated(e Estimate) Cell { return Interval(e.Interval()) }

// Say formats an estimate for a sentence, as Range does.
func (f Format) Say(e Estimate) string { return f.Range(e.Interval()) }

// Add appends a point with its interval.
func (s *Series) Add(x float64, y Estimate) {
	value, low, high := y.Interval()
	s.X, s.Y = append(s.X, x), append(s.Y, value)
	s.Low, s.High = append(s.Low, low), append(s.High, high)
}

// Evenly returns count values, ends included.
func Evenly(from, to float64, count int) []float64 {
	values := make([]float64, count)
	for i := range values {
		values[i] = from + (to-from)*float64(i)/float64(count-1)
	}
	return values
}

// Curve makes the line of a function.
func Curve(name string, from, to float64, f func(float64) float64) Series {
	const points = 61
	s := Series{Kind: Line, Name: name, X: Evenly(from, to, points)}
	for _, x := range s.X {
		s.Y = append(s.Y, f(x))
	}
	return s
}

// Columns makes columns of the Plain format.
func Columns(names ...string) (columns []Column) {
	for _, name := range names {
		columns = append(columns, Column{Name: name})
	}
	return columns
}

// Numbers makes numeric cells.
func Numbers(values ...float64) (cells []Cell) {
	for _, value := range values {
		cells = append(cells, Number(value))
	}
	return cells
}

// Warnings are reasons for doubt, in reading order.
type Warnings []Warning

// Addf appends a warning.
func (w *Warnings) Addf(severe bool, format string, args ...any) {
	*w = append(*w, Warning{Text: fmt.Sprintf(format, args...), Severe: severe})
}
