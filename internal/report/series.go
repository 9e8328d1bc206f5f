package report

import (
	"fmt"
	"math"
	"slices"
)

const bandOpacity = 0.18

func (s *Series) check() error {
	n := len(s.X)
	switch {
	case !slices.Contains([]Kind{Line, Band, Steps, Points, Bars}, s.Kind):
		return fmt.Errorf("series %q is of unknown kind %q", s.Name, s.Kind)
	case s.Kind != Band && len(s.Y) != n:
		return fmt.Errorf("series %q has %d x but %d y values", s.Name, n, len(s.Y))
	case len(s.Low) != len(s.High) || len(s.Low) != n && (len(s.Low) > 0 || s.Kind == Band):
		return fmt.Errorf("series %q has %d x, %d low and %d high values", s.Name, n, len(s.Low), len(s.High))
	}
	return nil
}

func (s *Series) hasBand() bool { return len(s.Low) > 0 && s.Kind != Points && s.Kind != Bars }

func (p *plot) drawSeries() {
	var bars []*Series
	for i := range p.Series {
		if s := &p.Series[i]; s.Kind == Bars {
			bars = append(bars, s)
		}
	}
	for i, s := range bars {
		p.drawBars(s, i, len(bars))
	}
	for i := range p.Series {
		if s := &p.Series[i]; s.hasBand() {
			for _, run := range finiteRuns(s.X, s.Low, s.High) {
				back := p.trace(s, s.Low, run)
				slices.Reverse(back)
				p.path(append(p.trace(s, s.High, run), back...), p.palette.fill(s, bandOpacity))
			}
		}
	}
	for i := range p.Series {
		switch s := &p.Series[i]; s.Kind {
		case Line, Steps:
			p.drawLine(s)
		case Points:
			p.drawPoints(s)
		case Band, Bars:
		}
	}
}

// finiteRuns returns the stretches [from, to) in which every value is finite.
func finiteRuns(columns ...Values) (runs [][2]int) {
	for i := range columns[0] {
		switch last := len(runs) - 1; {
		case slices.ContainsFunc(columns, func(v Values) bool { return !finite(v[i]) }):
		case last >= 0 && runs[last][1] == i:
			runs[last][1]++
		default:
			runs = append(runs, [2]int{i, i + 1})
		}
	}
	return runs
}

// trace leaves out points too close to the last to be seen.
func (p *plot) trace(s *Series, ys Values, run [2]int) (points []xy) {
	for i := run[0]; i < run[1]; i++ {
		next := xy{p.x.at(s.X[i]), p.y.at(ys[i])}
		if len(points) > 0 {
			last := points[len(points)-1]
			if i < run[1]-1 && math.Abs(next.x-last.x)+math.Abs(next.y-last.y) < 0.3 {
				continue
			}
			if s.Kind == Steps {
				points = append(points, xy{next.x, last.y})
			}
		}
		points = append(points, next)
	}
	return points
}

func (p *plot) drawLine(s *Series) {
	line := p.palette.stroke(s)
	if turns(s.Y) > 30 {
		line.width, line.opacity = 0.8, 0.8 // a chain's trace, which a broad pen would blot
	}
	for _, run := range finiteRuns(s.X, s.Y) {
		if points := p.trace(s, s.Y, run); len(points) > 1 {
			p.path(points, line)
		} else {
			p.circle(points[0], 2, p.palette.fill(s, 1))
		}
	}
}

// turns counts how often the values change direction.
func turns(values Values) (n int) {
	for i := 2; i < len(values); i++ {
		if (values[i]-values[i-1])*(values[i-1]-values[i-2]) < 0 {
			n++
		}
	}
	return n
}

// drawPoints draws a crowd smaller and fainter, and with one mark for each spot
// of the canvas, which bounds the size of the file.
func (p *plot) drawPoints(s *Series) {
	radius, opacity := 3.2, 1.0
	if len(s.X) > 60 {
		radius, opacity = 1.6, 0.4
	}
	var spots []xy
	crowd := map[xy]int{}
	for i := range s.X {
		if !finite(s.X[i]) {
			continue
		}
		at := xy{p.x.at(s.X[i]), p.y.at(s.Y[i])}
		p.drawWhisker(s, i, at.x, pen{colour: p.palette.colourOf(s), opacity: opacity, width: 1.4})
		if !p.x.covers(s.X[i]) || !p.y.covers(s.Y[i]) {
			continue
		}
		if len(s.X) > 2000 {
			at = xy{2 * math.Round(at.x/2), 2 * math.Round(at.y/2)}
		}
		if crowd[at]++; crowd[at] == 1 {
			spots = append(spots, at)
		}
	}
	for _, at := range spots {
		p.circle(at, radius, p.palette.fill(s, 1-math.Pow(1-opacity, float64(crowd[at]))))
	}
}

func (p *plot) drawWhisker(s *Series, i int, x float64, line pen) {
	if len(s.Low) > 0 && finite(s.Low[i]) && finite(s.High[i]) {
		p.path([]xy{{x, p.y.at(s.Low[i])}, {x, p.y.at(s.High[i])}}, line)
	}
}

// barSpacing is the least distance between the positions of the panel's bars.
func (p *plot) barSpacing() float64 {
	spacing := math.Inf(1)
	for _, s := range p.Series {
		for i := 1; s.Kind == Bars && i < len(s.X); i++ {
			if gap := math.Abs(s.X[i] - s.X[i-1]); gap > 0 && gap < spacing {
				spacing = gap
			}
		}
	}
	if math.IsInf(spacing, 0) || len(p.X.Categories) > 0 {
		return 1
	}
	return spacing
}

func (p *plot) drawBars(s *Series, place, of int) {
	group := 0.94 * p.barSpacing()
	if of > 1 || len(p.X.Categories) > 0 {
		group = 0.72 * p.barSpacing()
	}
	width := group / float64(of)
	for i, x := range s.X {
		if finite(x) && finite(s.Y[i]) {
			left := x - group/2 + float64(place)*width
			p.path(box{p.x.at(left), p.y.at(s.Y[i]), p.x.at(left + width), p.y.at(0)}.corners(), p.palette.fill(s, barOpacity(s)))
			p.drawWhisker(s, i, p.x.at(left+width/2), pen{colour: ink, opacity: 1, width: 1.1})
		}
	}
}

func barOpacity(s *Series) float64 {
	if s.Muted {
		return 0.4
	}
	return 0.75
}
