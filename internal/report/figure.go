package report

import (
	"fmt"
	"slices"
)

// colours are those of Okabe and Ito (Color Universal Design, 2008), which
// colour-blind readers can tell apart, less their yellow.
var colours = []colour{0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x000000}

// palette gives a name the same colour in every figure, unless another name in
// the same figure has that colour already.
type palette struct {
	lasting map[string]int
	figure  map[string]int
}

func (p *palette) begin(f *Figure) {
	if p.lasting == nil {
		p.lasting = map[string]int{}
	}
	p.figure = map[string]int{}
	taken := map[int]bool{}
	entries := slices.DeleteFunc(f.legend(), func(e legendEntry) bool { return e[0].Muted })
	for _, entry := range entries {
		if index, known := p.lasting[entry[0].Name]; known && !taken[index] {
			p.figure[entry[0].Name], taken[index] = index, true
		}
	}
	next := 0
	for _, entry := range entries {
		name := entry[0].Name
		if _, done := p.figure[name]; done {
			continue
		}
		for taken[next] {
			next++
		}
		p.figure[name], taken[next] = next, true
		if _, known := p.lasting[name]; !known {
			p.lasting[name] = next
		}
	}
	for taken[next] {
		next++
	}
	p.figure[""] = next % len(colours)
}

func (p *palette) colourOf(s *Series) colour {
	if s.Muted {
		return mutedInk
	}
	return colours[p.figure[s.Name]%len(colours)]
}

func (p *palette) fill(s *Series, opacity float64) pen {
	return pen{colour: p.colourOf(s), opacity: opacity}
}

func (p *palette) stroke(s *Series) pen {
	line := pen{colour: p.colourOf(s), opacity: 1, width: 1.8}
	if s.Muted {
		line.width = 1.2
	}
	if s.Dashed {
		line.dashes = []float64{5, 3}
	} else if !s.Muted && p.figure[s.Name] >= len(colours) {
		line.dashes = []float64{8, 2, 2, 2} // the colours have run out
	}
	return line
}

// legendEntry is a series of each kind that bears one name.
type legendEntry []*Series

func (f *Figure) legend() (entries []legendEntry) {
	for _, panel := range f.Panels {
		for i := range panel.Series {
			s := &panel.Series[i]
			at := slices.IndexFunc(entries, func(e legendEntry) bool { return e[0].Name == s.Name && e[0].Muted == s.Muted })
			switch {
			case s.Name == "":
			case at < 0:
				entries = append(entries, legendEntry{s})
			case !slices.ContainsFunc(entries[at], func(other *Series) bool { return other.Kind == s.Kind }):
				entries[at] = append(entries[at], s)
			}
		}
	}
	return entries
}

var swatchSize = xy{22, 12}

func (e legendEntry) drawSwatch(c canvas, origin xy, colours *palette) {
	area := box{origin.x, origin.y, origin.x + swatchSize.x, origin.y + swatchSize.y}
	middle := origin.y + swatchSize.y/2
	for _, s := range e {
		if s.hasBand() {
			c.path(area.corners(), colours.fill(s, bandOpacity))
		}
		switch s.Kind {
		case Line, Steps:
			c.path([]xy{{area.left, middle}, {area.right, middle}}, colours.stroke(s))
		case Points:
			c.circle(xy{origin.x + swatchSize.x/2, middle}, 3.2, colours.fill(s, 1))
		case Bars:
			c.path(area.corners(), colours.fill(s, barOpacity(s)))
		case Band:
		}
	}
}

func (f *Figure) check() error {
	if len(f.Panels) == 0 {
		return fmt.Errorf("figure %q has no panel", f.Name)
	}
	for _, panel := range f.Panels {
		for i := range panel.Series {
			if err := panel.Series[i].check(); err != nil {
				return fmt.Errorf("figure %q: %w", f.Name, err)
			}
		}
	}
	return nil
}

// sheet lays the whole figure out for a file of its own. The title and the
// caption are left to the paper that includes it.
func (f *Figure) sheet(colours *palette) (size xy, draw func(canvas)) {
	const lineHeight, indent = 18, 12
	across := len(f.Panels)
	if across > 3 {
		across = 2 + min(1, (across-3)/2)
	}
	size.x = float64(across) * panelWidth
	entries := f.legend()
	places, labels := make([]xy, len(entries)), make([]string, len(entries))
	pen, top := xy{indent, 6}, 0.0
	for i, entry := range entries {
		labels[i] = fitText(printable(entry[0].Name), labelSize, size.x-2*indent-swatchSize.x)
		width := swatchSize.x + 5 + textWidth(labels[i], labelSize)
		if pen.x > indent && pen.x+width > size.x {
			pen = xy{indent, pen.y + lineHeight}
		}
		if labels[i] == printable(entry[0].Name) {
			labels[i] = entry[0].Name
		}
		places[i], top = pen, pen.y+lineHeight
		pen.x += width + 14
	}
	size.y = top + float64((len(f.Panels)+across-1)/across)*panelHeight
	return size, func(c canvas) {
		for i, entry := range entries {
			entry.drawSwatch(c, places[i], colours)
			c.text(xy{places[i].x + swatchSize.x + 5, places[i].y + 10}, labels[i], textStyle{size: labelSize, colour: ink})
		}
		for i := range f.Panels {
			drawPanel(c, &f.Panels[i], xy{float64(i%across) * panelWidth, top + float64(i/across)*panelHeight}, colours)
		}
	}
}
