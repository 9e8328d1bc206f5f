package report

import (
	"math"
	"sync"

	"codeberg.org/go-fonts/liberation/liberationsansregular"
	"golang.org/x/image/font"
	"golang.org/x/image/font/sfnt"
	fixedpoint "golang.org/x/image/math/fixed"
)

// canvas is what a figure is drawn on: SVG or PDF. The origin is at the top left.
type canvas interface {
	// path strokes a line, or fills a polygon if the pen has no width.
	path(points []xy, p pen)
	circle(centre xy, radius float64, p pen)
	// text puts the baseline at the point.
	text(at xy, text string, style textStyle)
	// clipped draws only what falls in the box.
	clipped(area box, draw func())
}

type xy struct{ x, y float64 }

type box struct{ left, top, right, bottom float64 }

func (b box) corners() []xy {
	return []xy{{b.left, b.top}, {b.right, b.top}, {b.right, b.bottom}, {b.left, b.bottom}}
}

type colour uint32 // 0xRRGGBB

type pen struct {
	colour  colour
	opacity float64
	width   float64
	dashes  []float64
}

type textStyle struct {
	size    float64
	colour  colour
	anchor  float64 // 0 starts the text at the point, 0.5 centres it, 1 ends it there
	upwards bool
}

// The face has the widths of Arial and Helvetica, so one layout suits the PDF,
// which embeds it, and the SVG, which uses the reader's fonts.
var face = sync.OnceValue(func() *sfnt.Font {
	parsed, err := sfnt.Parse(liberationsansregular.TTF)
	if err != nil {
		panic(err)
	}
	return parsed
})

func glyphOf(r rune) sfnt.GlyphIndex {
	glyph, _ := face().GlyphIndex(nil, r) // 0 if it is lacking
	return glyph
}

func textWidth(text string, size float64) (total float64) {
	const em = 1000
	var buffer sfnt.Buffer
	for _, r := range TerminalText(text) {
		glyph := glyphOf(r)
		advance, err := face().GlyphAdvance(&buffer, glyph, fixedpoint.I(em), font.HintingNone)
		if glyph == 0 || err != nil {
			advance = fixedpoint.I(em)
		}
		total += float64(advance.Round())
	}
	return total * size / em
}

// fitText shortens text to a width.
func fitText(text string, size, width float64) string {
	if textWidth(text, size) <= width {
		return text
	}
	runes := []rune(text)
	runes = runes[:min(len(runes), int(math.Max(0, 5*width/size)))]
	for len(runes) > 1 && textWidth(string(runes)+"…", size) > width {
		runes = runes[:len(runes)-1]
	}
	return string(runes) + "…"
}
