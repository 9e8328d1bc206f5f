package report

import (
	"bytes"
	"encoding/gob"
	"encoding/json"
	"encoding/xml"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func render(t *testing.T, d *Document) map[string]string {
	t.Helper()
	files, err := Render(d)
	if err != nil {
		t.Fatal(err)
	}
	byPath := map[string]string{}
	for _, file := range files {
		if _, twice := byPath[file.Path]; twice {
			t.Errorf("%s is written twice", file.Path)
		}
		byPath[file.Path] = string(file.Data)
	}
	return byPath
}

func write(t *testing.T, folder string, d *Document) {
	t.Helper()
	for path, content := range render(t, d) {
		path = filepath.Join(folder, path)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, []byte(content), 0o666)); err != nil {
			t.Fatal(err)
		}
	}
}

func TestStoredDocumentRendersTheSameBytes(t *testing.T) {
	var fromJSON, fromGob Document
	var buffer bytes.Buffer
	text, err := json.Marshal(sampleDocument())
	if err = errors.Join(err, json.Unmarshal(text, &fromJSON), gob.NewEncoder(&buffer).Encode(sampleDocument()), gob.NewDecoder(&buffer).Decode(&fromGob)); err != nil {
		t.Fatal(err)
	}
	want := render(t, sampleDocument())
	for _, stored := range []*Document{&fromJSON, &fromGob} {
		for path, got := range render(t, stored) {
			if got != want[path] {
				t.Errorf("%s differs", path)
			}
		}
	}
}

func TestFilesHaveSafeNamesAndWellFormedSVG(t *testing.T) {
	files := render(t, sampleDocument())
	if len(files) != 1+2*5+2*3 {
		t.Errorf("got %d files", len(files))
	}
	safe := regexp.MustCompile(`^(report\.html|(figures|tables)/[a-z0-9_-]+\.[a-z]{3})$`)
	for path, content := range files {
		if !safe.MatchString(path) {
			t.Errorf("unsafe path %q", path)
		}
		if strings.HasSuffix(path, ".svg") {
			checkSVG(t, content)
		}
	}
}

func checkSVG(t *testing.T, content string) {
	t.Helper()
	decoder := xml.NewDecoder(strings.NewReader(content))
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			t.Fatal(err)
		}
		if element, ok := token.(xml.StartElement); ok && !slices.Contains(strings.Fields("svg title path circle text"), element.Name.Local) {
			t.Fatalf("unexpected element %s", element.Name.Local)
		}
	}
	if strings.Contains(content, "NaN") || strings.Contains(content, "Inf") {
		t.Fatalf("a number is not finite in %s", content)
	}
}

func TestTableFiles(t *testing.T) {
	files := render(t, sampleDocument())
	for path, want := range map[string]string{
		"tables/types.csv": `Type,Bids,Markup,Markup low,Markup high,Profit,Profit low,Profit high
frequent,1200,0.123,0.101,0.14,81234.5,-1200,190000
[fringe],35,,,,none,,
`,
		"tables/types.tex": `% Markups. With 95% intervals.
% Needs \usepackage{booktabs}.
\begin{tabular}{lrrr}
\toprule
Type & Bids & Markup & Profit \\
\midrule
frequent & 1,200 & 12.3\% (10.1\% to 14.0\%) & 81,234 ($-$1,200 to 190,000) \\
{[}fringe{]} & 35 & n/a & none \\
\bottomrule
\end{tabular}
`,
	} {
		if files[path] != want {
			t.Errorf("%s is\n%s\nwant\n%s", path, files[path], want)
		}
	}
}

func TestTerminalTableAlignsWideCharacters(t *testing.T) {
	table := Table{Columns: []Column{{Name: "Firm"}, {Name: "Bids", Format: Integer}}, Rows: [][]Cell{{Text("山田組"), Count(7)}, {Text("a\nb"), Count(12345)}}}
	if got, want := table.Terminal(), "Firm      Bids\n山田組       7\na b     12,345\n"; got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestTextStaysText(t *testing.T) {
	for _, c := range []struct {
		escape   func(string) string
		in, want string
	}{
		{CSVText, "=SUM(A1)", "'=SUM(A1)"}, {CSVText, " @cmd", "' @cmd"}, {CSVText, "-2+3", "'-2+3"}, {CSVText, "+A", "'+A"},
		{CSVText, "\tx", "'\tx"}, {CSVText, "-12.5", "-12.5"}, {CSVText, "A-1 Paving", "A-1 Paving"}, {CSVText, "", ""},
		{TerminalText, "a\x1b[2J\r\u009b\u202eb\xff", `a\u001b[2J \u009b\u202eb` + "\ufffd"}, {TerminalText, "Müller 山田", "Müller 山田"},
		{LaTeXText, `\input{x} 5% & a_b`, `\textbackslash{}input\{x\} 5\% \& a\_b`}, {LaTeXText, "^^M\n--", `\textasciicircum{}\textasciicircum{}M -{}-{}`},
	} {
		if got := c.escape(c.in); got != c.want {
			t.Errorf("%q became %q, want %q", c.in, got, c.want)
		}
	}
}

func TestFormats(t *testing.T) {
	for _, c := range []struct {
		format Format
		x      float64
		want   string
	}{
		{Plain, 0.67249, "0.672"}, {Plain, 9.996, "10.0"}, {Plain, -1234567.8, "-1,234,568"}, {Plain, 0, "0"}, {Plain, 0.001, "0.00100"},
		{Plain, 3e-7, "3.00e-07"}, {Plain, math.Inf(-1), "-∞"}, {Plain, math.NaN(), "n/a"}, {Precise, 1.0042, "1.004"},
		{Percent, 0.1234, "12.3%"}, {Percent, 0.0004, "0.04%"}, {Percent, -1e-9, "0.00%"}, {Money, 12.5, "12.50"}, {Integer, 999.6, "1,000"},
	} {
		if got := c.format.Of(c.x); got != c.want {
			t.Errorf("%q of %v is %q, want %q", c.format, c.x, got, c.want)
		}
	}
}

func TestRoundingClaimsNoMoreThanIsKnown(t *testing.T) {
	for want, got := range map[string]string{
		"100,000": Roughly(100_224), "346": Roughly(346.16), "0.0123": Roughly(0.01234),
		"1.009": RHat(1.0094), "1.0097": RHat(1.0097), "1.0099": RHat(1.00999), "1.010": RHat(1.01),
	} {
		if got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestTicks(t *testing.T) {
	for _, c := range []struct {
		low, high float64
		format    Format
		want      string
	}{
		{0, 1, Percent, "0% 20% 40% 60% 80% 100%"}, {-0.013, 0.011, Plain, "−0.010 −0.005 0 0.005 0.010"},
		{1.1e6, 2.2e6, Money, "1.2m 1.4m 1.6m 1.8m 2.0m 2.2m"}, {1.5, 4.5, Integer, "2 3 4"}, {2016, 2022, Plain, "2016 2017 2018 2019 2020 2021 2022"},
	} {
		var labels []string
		for _, tick := range roundTicks(c.low, c.high, c.format) {
			labels = append(labels, tick.label)
		}
		if got := strings.Join(labels, " "); got != c.want {
			t.Errorf("%v to %v: got %s, want %s", c.low, c.high, got, c.want)
		}
	}
}

func TestLineIsDrawnToScaleWithAGap(t *testing.T) {
	panel := Panel{X: Axis{Max: 4}, Y: Axis{Max: 10}, Series: []Series{{Kind: Line, X: Values{0, 1, 2, 3, 4}, Y: Values{0, 5, math.NaN(), 2.5, 10}}}}
	var c recorder
	p := &plot{canvas: &c, Panel: &panel, palette: &palette{}}
	p.fitScales()
	p.x.to, p.y.from = 400, 100
	p.drawSeries()
	if want := [][]xy{{{0, 100}, {100, 50}}, {{300, 75}, {400, 0}}}; !reflect.DeepEqual(c.paths, want) {
		t.Errorf("drew %v, want %v", c.paths, want)
	}
}

type recorder struct {
	canvas
	paths [][]xy
}

func (r *recorder) path(points []xy, _ pen) { r.paths = append(r.paths, points) }

func TestAnyValuesCanBeDrawn(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 5))
	odd := []float64{0, 1, 1 + 1e-15, -3, 1e-320, 1e17, math.MaxFloat64, -math.MaxFloat64, math.NaN(), math.Inf(1)}
	pick := func() float64 { return odd[random.IntN(len(odd))] }
	for range 2000 {
		n := random.IntN(4)
		values := func() Values { return curve(n, func(float64) float64 { return pick() }) }
		panel := Panel{
			X: Axis{Min: pick(), Max: pick()}, Y: Axis{Format: []Format{Plain, Percent, Integer}[random.IntN(3)]}, Guides: []Guide{{At: pick()}},
			Series: []Series{{Kind: []Kind{Line, Band, Steps, Points, Bars}[random.IntN(5)], X: values(), Y: values(), Low: values(), High: values()}},
		}
		checkSVG(t, drawSVG(xy{panelWidth, panelHeight}, "", func(c canvas) { drawPanel(c, &panel, xy{}, &palette{}) }))
	}
}

func TestMalformedDocumentIsAnError(t *testing.T) {
	for _, section := range []Section{
		{Tables: []Table{{Columns: []Column{{}}, Rows: [][]Cell{{}}}}},
		{Figures: []Figure{{}}},
		{Figures: []Figure{{Panels: []Panel{{Series: []Series{{Kind: Line, X: Values{1}}}}}}}},
		{Figures: []Figure{{Panels: []Panel{{Series: []Series{{Kind: Band, X: Values{1}}}}}}}},
	} {
		if _, err := Render(&Document{Sections: []Section{section}}); err == nil {
			t.Errorf("no error for %+v", section)
		}
	}
}

func TestPopplerReadsThePDF(t *testing.T) {
	if _, err := exec.LookPath("pdftotext"); err != nil {
		t.Skip("poppler-utils is not installed")
	}
	folder := t.TempDir()
	write(t, folder, sampleDocument())
	text, err := exec.CommandContext(t.Context(), "pdftotext", filepath.Join(folder, "figures", "traces.pdf"), "-").CombinedOutput()
	if err != nil || !bytes.Contains(text, []byte("risk_aversion[Заказчик <5C71><7530>]")) || bytes.Contains(text, []byte("Error")) {
		t.Errorf("%v: %s", err, text)
	}
}
