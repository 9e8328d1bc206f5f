package report

import "slices"

const (
	panelWidth  = 380.0
	panelHeight = 264.0
	labelSize   = 12.0
	tickSize    = 11.5

	ink       colour = 0x1f2933
	faintInk  colour = 0x52606d
	mutedInk  colour = 0x8a949e
	gridLines colour = 0xe4e7eb
)

// plot is a panel being drawn.
type plot struct {
	canvas
	*Panel
	palette *palette
	x, y    *scale
	area    box
}

func drawPanel(c canvas, panel *Panel, origin xy, colours *palette) {
	p := &plot{canvas: c, Panel: panel, palette: colours}
	p.fitScales()
	p.arrange(origin)
	p.drawAxes(origin)
	const bleed = 4 // a line or a point on the edge is drawn whole
	p.clipped(box{p.area.left - 1, p.area.top - bleed, p.area.right + bleed, p.area.bottom + 1}, p.drawSeries)
	p.drawGuides()
}

func (p *plot) fitScales() {
	var xs, ys []float64
	margin := 0.0
	for _, s := range p.Series {
		xs, ys = append(xs, s.X...), slices.Concat(ys, s.Y, s.Low, s.High)
		if s.Kind == Bars && len(s.X) > 0 {
			half := p.barSpacing() / 2
			xs, ys = append(xs, slices.Min(s.X)-half, slices.Max(s.X)+half), append(ys, 0)
		}
		if s.Kind == Points {
			margin = 0.04
		}
	}
	for _, g := range p.Guides {
		if g.Horizontal {
			ys = append(ys, g.At)
		} else {
			xs = append(xs, g.At)
		}
	}
	p.x, p.y = newScale(p.X, xs, margin), newScale(p.Y, ys, 0.05)
}

// arrange gives the plot what the title and the labels leave.
func (p *plot) arrange(origin xy) {
	widest := textWidth("0.00", tickSize)
	for i, t := range p.y.ticks {
		p.y.ticks[i].label = fitText(t.label, tickSize, 110)
		widest = max(widest, textWidth(p.y.ticks[i].label, tickSize))
	}
	p.area = box{origin.x + widest + 10, origin.y + 10, origin.x + panelWidth - 18, origin.y + panelHeight - 42}
	if p.Y.Label != "" {
		p.area.left += 18
	}
	if p.Title != "" {
		p.area.top += 18
	}
	p.x.from, p.x.to = p.area.left, p.area.right
	p.y.from, p.y.to = p.area.bottom, p.area.top
}

func (p *plot) drawAxes(origin xy) {
	a := p.area
	axisPen := pen{colour: mutedInk, opacity: 1, width: 0.8}
	for i, t := range p.y.ticks {
		if y := p.y.at(t.value); i%(1+len(p.y.ticks)/16) == 0 {
			p.path([]xy{{a.left, y}, {a.right, y}}, pen{colour: gridLines, opacity: 1, width: 0.8})
			p.text(xy{a.left - 6, y + 4}, t.label, textStyle{size: tickSize, colour: faintInk, anchor: 1})
		}
	}
	p.path([]xy{{a.left, a.bottom}, {a.right, a.bottom}}, axisPen)
	room := (a.right - a.left) / float64(max(1, len(p.X.Categories)))
	free := origin.x // where the next label may start
	for _, t := range p.x.ticks {
		x, label := p.x.at(t.value), fitText(t.label, tickSize, max(room-6, 36))
		p.path([]xy{{x, a.bottom}, {x, a.bottom + 4}}, axisPen)
		if half := textWidth(label, tickSize) / 2; x-half >= free && x+half <= origin.x+panelWidth {
			p.text(xy{x, a.bottom + 17}, label, textStyle{size: tickSize, colour: faintInk, anchor: 0.5})
			free = x + half + 4
		}
	}
	if p.Title != "" {
		p.text(xy{a.left, origin.y + 15}, fitText(p.Title, 13, a.right-a.left+16), textStyle{size: 13, colour: ink})
	}
	p.drawLabel(xy{(a.left + a.right) / 2, a.bottom + 35}, p.X.Label, a.right-a.left+32, false)
	p.drawLabel(xy{origin.x + 12, (a.top + a.bottom) / 2}, p.Y.Label, a.bottom-a.top+2*(a.top-origin.y)-4, true)
}

// drawLabel shrinks a long label a little before it cuts it short.
func (p *plot) drawLabel(at xy, label string, room float64, upwards bool) {
	size := labelSize
	for size > 10 && textWidth(label, size) > room {
		size -= 0.5
	}
	if label != "" {
		p.text(at, fitText(label, size, room), textStyle{size: size, colour: ink, anchor: 0.5, upwards: upwards})
	}
}

func (p *plot) drawGuides() {
	a := p.area
	line := pen{colour: faintInk, opacity: 1, width: 0.9, dashes: []float64{2, 3}}
	labelY := a.top + 10
	for _, g := range p.Guides {
		style := textStyle{size: 11, colour: faintInk, anchor: 1}
		var at xy
		switch x, y := p.x.at(g.At), p.y.at(g.At); {
		case g.Horizontal && p.y.covers(g.At):
			p.path([]xy{{a.left, y}, {a.right, y}}, line)
			if at = (xy{a.right - 2, y - 4}); at.y < a.top+8 {
				at.y = y + 12
			}
		case !g.Horizontal && p.x.covers(g.At):
			p.path([]xy{{x, a.top}, {x, a.bottom}}, line)
			if at = (xy{x - 4, labelY}); x < (a.left+a.right)/2 {
				at.x, style.anchor = x+4, 0
			}
			labelY += 13
		default:
			continue
		}
		if g.Label != "" {
			p.text(at, fitText(g.Label, style.size, (a.right-a.left)/2), style)
		}
	}
}
