package report

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"
)

// PageName is the report's file in a run folder.
const PageName = "report.html"

// File is a rendered file, with its path from the run folder in slashes.
type File struct {
	Path string
	Data []byte
}

// Render returns the files of figures/ and tables/, and last the page. The same
// document gives the same bytes. An error is a bug in whatever made the document.
func Render(d *Document) ([]File, error) {
	r := &renderer{taken: map[string]bool{}}
	page, err := r.page(d)
	if err != nil {
		return nil, fmt.Errorf("rendering the report: %w", err)
	}
	return append(r.files, File{PageName, page}), nil
}

type renderer struct {
	files   []File
	taken   map[string]bool
	palette palette
}

var notInFileNames = regexp.MustCompile(`[^a-z0-9_]+`)

// claim turns a name, which may hold text from the user's file, into one that
// is safe as a path or an anchor and is not yet in use.
func (r *renderer) claim(prefix, name string) string {
	stem := strings.Trim(notInFileNames.ReplaceAllString(strings.ToLower(name), "-"), "-")
	stem = prefix + cmp.Or(stem[:min(len(stem), 80)], "unnamed")
	unique := stem
	for n := 2; r.taken[unique]; n++ {
		unique = fmt.Sprintf("%s-%d", stem, n)
	}
	r.taken[unique] = true
	return unique
}

func (r *renderer) saveFigure(f *Figure) (stem string, err error) {
	stem = r.claim("figures/", cmp.Or(f.Name, f.Title))
	size, draw := f.sheet(&r.palette)
	pdf, err := drawPDF(size, f.Title, draw)
	r.files = append(r.files, File{stem + ".svg", []byte(drawSVG(size, f.Title, draw))}, File{stem + ".pdf", pdf})
	return stem, err
}

func (r *renderer) saveTable(t *Table) (stem string) {
	stem = r.claim("tables/", cmp.Or(t.Name, t.Title))
	r.files = append(r.files, File{stem + ".csv", t.CSV()}, File{stem + ".tex", t.LaTeX()})
	return stem
}
