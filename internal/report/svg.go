package report

import (
	"fmt"
	"html"
	"math"
	"strconv"
	"strings"
)

type svgCanvas struct{ strings.Builder }

// drawSVG returns an image that serves as a file and inside a page. It has no
// ids, which would clash between the images of one page.
func drawSVG(size xy, title string, draw func(canvas)) string {
	var c svgCanvas
	fmt.Fprintf(&c, `<svg xmlns="http://www.w3.org/2000/svg" width="%[1]s" height="%[2]s" viewBox="0 0 %[1]s %[2]s" role="img" `+
		`font-family="Helvetica,Arial,'Liberation Sans',sans-serif" stroke-linejoin="round"><title>%[3]s</title>`,
		coordinate(size.x), coordinate(size.y), markupText(title))
	draw(&c)
	c.WriteString("</svg>\n")
	return c.String()
}

func markupText(text string) string { return html.EscapeString(TerminalText(text)) }

func coordinate(x float64) string { return strconv.FormatFloat(math.Round(10*x)/10, 'f', -1, 64) }

func (p pen) attributes() string {
	paint := fmt.Sprintf(`fill="#%06x"`, p.colour)
	if p.width > 0 {
		paint = fmt.Sprintf(`fill="none" stroke="#%06x" stroke-width="%g"`, p.colour, p.width)
	}
	if p.opacity < 1 {
		paint += fmt.Sprintf(` opacity="%.2g"`, p.opacity)
	}
	if len(p.dashes) > 0 {
		paint += ` stroke-dasharray="` + strings.Trim(fmt.Sprint(p.dashes), "[]") + `"`
	}
	return paint
}

func (c *svgCanvas) path(points []xy, p pen) {
	c.WriteString(`<path d="M`)
	for i, point := range points {
		if i > 0 {
			c.WriteByte(' ')
		}
		c.WriteString(coordinate(point.x) + "," + coordinate(point.y))
	}
	fmt.Fprintf(c, `" %s/>`, p.attributes())
}

func (c *svgCanvas) circle(centre xy, radius float64, p pen) {
	fmt.Fprintf(c, `<circle cx="%s" cy="%s" r="%g" %s/>`, coordinate(centre.x), coordinate(centre.y), radius, p.attributes())
}

func (c *svgCanvas) text(at xy, text string, style textStyle) {
	place := fmt.Sprintf(`x="%s" y="%s"`, coordinate(at.x), coordinate(at.y))
	if style.upwards {
		place = fmt.Sprintf(`transform="translate(%s %s) rotate(-90)"`, coordinate(at.x), coordinate(at.y))
	}
	anchor := []string{"start", "middle", "end"}[int(2*style.anchor)]
	fmt.Fprintf(c, `<text %s font-size="%g" fill="#%06x" text-anchor="%s">%s</text>`, place, style.size, style.colour, anchor, markupText(text))
}

// clipped uses a nested viewport, which hides its overflow.
func (c *svgCanvas) clipped(area box, draw func()) {
	fmt.Fprintf(c, `<svg x="%[1]s" y="%[2]s" width="%[3]s" height="%[4]s" viewBox="%[1]s %[2]s %[3]s %[4]s" overflow="hidden">`,
		coordinate(area.left), coordinate(area.top), coordinate(area.right-area.left), coordinate(area.bottom-area.top))
	draw()
	c.WriteString("</svg>")
}
