package report

import (
	"bytes"
	"fmt"
	"strings"
	"time"

	"codeberg.org/go-fonts/liberation/liberationsansregular"
	"codeberg.org/go-pdf/fpdf"
)

type pdfCanvas struct{ *fpdf.Fpdf }

// drawPDF returns one page with its font embedded. The dates are fixed, so the
// same figure gives the same bytes.
func drawPDF(size xy, title string, draw func(canvas)) ([]byte, error) {
	pdf := fpdf.NewCustom(&fpdf.InitType{UnitStr: "pt", Size: fpdf.SizeType{Wd: size.x, Ht: size.y}})
	pdf.SetCatalogSort(true)
	pdf.SetCreationDate(time.Unix(0, 0).UTC())
	pdf.SetModificationDate(time.Unix(0, 0).UTC())
	pdf.SetTitle(printable(title), true)
	pdf.AddUTF8FontFromBytes("sans", "", bytes.Clone(liberationsansregular.TTF)) // subsetting writes to it
	pdf.SetAutoPageBreak(false, 0)
	pdf.AddPage()
	pdf.SetLineJoinStyle("round")
	draw(pdfCanvas{pdf})
	var out bytes.Buffer
	err := pdf.Output(&out)
	return out.Bytes(), err
}

// printable gives the code of each character that the font lacks, so that two
// such names can still be told apart.
func printable(text string) string {
	var out strings.Builder
	for _, r := range TerminalText(text) {
		if glyphOf(r) == 0 {
			fmt.Fprintf(&out, "<%X>", r)
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}

func (c colour) channels() (r, g, b int) { return int(c >> 16), int(c >> 8 & 0xff), int(c & 0xff) }

// use sets the pen, and returns fpdf's code for drawing or filling.
func (c pdfCanvas) use(p pen) string {
	c.SetAlpha(p.opacity, "Normal")
	if p.width == 0 {
		c.SetFillColor(p.colour.channels())
		return "F"
	}
	c.SetDrawColor(p.colour.channels())
	c.SetLineWidth(p.width)
	c.SetDashPattern(p.dashes, 0)
	return "D"
}

func (c pdfCanvas) path(points []xy, p pen) {
	operation := c.use(p)
	c.MoveTo(points[0].x, points[0].y)
	for _, point := range points[1:] {
		c.LineTo(point.x, point.y)
	}
	c.DrawPath(operation)
}

func (c pdfCanvas) circle(centre xy, radius float64, p pen) {
	c.Circle(centre.x, centre.y, radius, c.use(p))
}

func (c pdfCanvas) text(at xy, text string, style textStyle) {
	text = printable(text)
	c.SetFont("sans", "", style.size)
	c.use(pen{colour: style.colour, opacity: 1})
	c.SetTextColor(style.colour.channels())
	if style.upwards {
		c.TransformBegin()
		defer c.TransformEnd()
		c.TransformRotate(90, at.x, at.y)
	}
	c.Text(at.x-style.anchor*textWidth(text, style.size), at.y, text)
}

func (c pdfCanvas) clipped(area box, draw func()) {
	c.SetAlpha(1, "Normal") // the state that ending the clip restores, and that fpdf must believe in
	c.ClipRect(area.left, area.top, area.right-area.left, area.bottom-area.top, false)
	draw()
	c.SetAlpha(1, "Normal")
	c.ClipEnd()
}
