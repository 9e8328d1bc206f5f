package report

import (
	"bytes"
	_ "embed" // the page's template and style
	"html/template"
	"strings"
)

// foldedFrom is the number of rows at which a table opens on a click.
const foldedFrom = 26

var (
	//go:embed page.html
	pageSource string
	//go:embed page.css
	pageStyle string

	pageTemplate = template.Must(template.New("page").Funcs(template.FuncMap{"text": TerminalText, "lines": verbatim}).Parse(pageSource))
)

type pageView struct {
	*Document
	Style            template.CSS
	Severe, Cautions []string
	Parts            []sectionView
}

type sectionView struct {
	*Section
	Anchor  string
	Figures []figureView
	Tables  []tableView
}

type figureView struct {
	*Figure
	Stem   string
	Legend []legendView
	Images []template.HTML // one for each panel, so that they can wrap on a phone
}

type legendView struct {
	Swatch template.HTML
	Name   string
}

type tableView struct {
	*Table
	Stem   string
	Closed bool
	Head   []cellView
	Body   [][]cellView
}

type cellView struct {
	Value, Bounds string
	// Column is the heading, which a phone shows beside each cell of a wide table.
	Column  string
	Numeric bool
}

func verbatim(block string) string {
	lines := strings.Split(strings.TrimRight(block, "\n"), "\n")
	for i, line := range lines {
		lines[i] = TerminalText(line)
	}
	return strings.Join(lines, "\n")
}

func (r *renderer) page(d *Document) ([]byte, error) {
	view := pageView{Document: d, Style: template.CSS(pageStyle)}
	for _, w := range d.Warnings {
		if w.Severe {
			view.Severe = append(view.Severe, w.Text)
		} else {
			view.Cautions = append(view.Cautions, w.Text)
		}
	}
	for i := range d.Sections {
		section, err := r.section(&d.Sections[i])
		if err != nil {
			return nil, err
		}
		view.Parts = append(view.Parts, section)
	}
	var out bytes.Buffer
	err := pageTemplate.Execute(&out, view)
	return out.Bytes(), err
}

func (r *renderer) section(s *Section) (sectionView, error) {
	view := sectionView{Section: s, Anchor: r.claim("", s.Title)}
	for i := range s.Figures {
		figure, err := r.figure(&s.Figures[i])
		if err != nil {
			return view, err
		}
		view.Figures = append(view.Figures, figure)
	}
	for i := range s.Tables {
		if err := s.Tables[i].check(); err != nil {
			return view, err
		}
		view.Tables = append(view.Tables, r.table(&s.Tables[i]))
	}
	return view, nil
}

func (r *renderer) figure(f *Figure) (view figureView, err error) {
	if err := f.check(); err != nil {
		return view, err
	}
	r.palette.begin(f)
	view.Figure = f
	for _, entry := range f.legend() {
		swatch := drawSVG(swatchSize, entry[0].Name, func(c canvas) { entry.drawSwatch(c, xy{}, &r.palette) })
		view.Legend = append(view.Legend, legendView{template.HTML(swatch), entry[0].Name})
	}
	for i := range f.Panels {
		panel := &f.Panels[i]
		title := strings.TrimSuffix(f.Title+": "+panel.Title, ": ")
		image := drawSVG(xy{panelWidth, panelHeight}, title, func(c canvas) { drawPanel(c, panel, xy{}, &r.palette) })
		view.Images = append(view.Images, template.HTML(image))
	}
	view.Stem, err = r.saveFigure(f)
	return view, err
}

func (r *renderer) table(t *Table) tableView {
	view := tableView{Table: t, Stem: r.saveTable(t), Closed: t.Folded || len(t.Rows) >= foldedFrom, Body: make([][]cellView, len(t.Rows))}
	for j, column := range t.Columns {
		numeric := t.valueCount(j) > 0
		view.Head = append(view.Head, cellView{Value: column.Name, Numeric: numeric})
		for i, row := range t.Rows {
			value, bounds := row[j].show(column.Format)
			if len(row[j].Values) > 0 {
				value, bounds = strings.ReplaceAll(value, "-", "−"), strings.ReplaceAll(bounds, "-", "−")
			}
			view.Body[i] = append(view.Body[i], cellView{value, bounds, column.Name, numeric})
		}
	}
	return view
}
