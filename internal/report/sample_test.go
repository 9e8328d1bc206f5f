package report

import (
	"fmt"
	"math"
	"math/rand/v2"
)

// hostile is text that would be markup, a formula or a terminal command if it
// were not escaped.
const hostile = `=1+1</title></svg><script>document.title="run"</script><img src=x> \input{x} 5% & $_#^~ ` + "\x1b[2J\u202e"

func curve(n int, f func(x float64) float64) (values Values) {
	for i := range n {
		values = append(values, f(float64(i)/float64(n-1)))
	}
	return values
}

func banded(name string, f func(x float64) float64) Series {
	return Series{
		Kind: Line, Name: name, X: curve(60, func(x float64) float64 { return x }), Y: curve(60, f),
		Low: curve(60, func(x float64) float64 { return 0.9 * f(x) }), High: curve(60, func(x float64) float64 { return 1.1 * f(x) }),
	}
}

// sampleDocument uses every kind of element, with made-up numbers.
func sampleDocument() *Document {
	noise := rand.New(rand.NewPCG(1, 2))
	bell := func(centre float64) func(float64) float64 {
		return func(x float64) float64 { return 2.7 * math.Exp(-22*(x-centre)*(x-centre)) }
	}
	share := Axis{Label: "Cost, as a share of the reserve", Format: Percent}
	var fit, traces []Panel
	for i, name := range []string{"frequent", "regular", "fringe"} {
		density := bell(0.35 + 0.1*float64(i))
		data := Series{Kind: Bars, Name: "data", Muted: true, X: curve(20, func(x float64) float64 { return 0.025 + 0.95*x })}
		for _, x := range data.X {
			data.Y = append(data.Y, density(x)*(0.8+0.4*noise.Float64()))
		}
		fit = append(fit, Panel{Title: name, X: share, Y: Axis{Label: "Density"}, Series: []Series{data, banded(name, density)}})
	}
	for _, name := range []string{"sigma_u", "risk_aversion[Заказчик 山田]"} {
		panel := Panel{Title: name, X: Axis{Label: "Draw", Format: Integer}}
		for chain := range 3 {
			panel.Series = append(panel.Series, Series{
				Kind: Line, Name: fmt.Sprint("chain ", chain+1), X: curve(400, func(x float64) float64 { return 1000 * x }),
				Y: curve(400, func(float64) float64 { return 0.1 + 0.01*noise.NormFloat64() }),
			})
		}
		traces = append(traces, panel)
	}
	payment := banded("", func(x float64) float64 { return 1.2e6 + 2e6*(x-0.6)*(x-0.6) })
	payment.Y[10] = math.NaN()
	long := Table{Name: "parameters", Title: "All parameters", Columns: []Column{{Name: "Name"}}}
	for j := range 9 {
		long.Columns = append(long.Columns, Column{Name: fmt.Sprint("Statistic ", j)})
	}
	for i := range 30 {
		row := []Cell{Text(fmt.Sprintf("psi[frequent,%d]", i))}
		for range 9 {
			row = append(row, Number(noise.NormFloat64()))
		}
		long.Rows = append(long.Rows, row)
	}
	return &Document{
		Title: "First-price auctions: a sample", Subtitle: "660 auctions and 2,992 bids",
		Warnings: []Warning{{Text: "The chains have not converged.", Severe: true}, {Text: hostile}},
		Findings: []string{"The winning bid is " + Percent.Range(0.123, 0.101, 0.14) + " above the winner's cost.", "Frequent bidders have the lowest costs."},
		Sections: []Section{
			{Title: "Costs", Text: []string{"Lines are posterior means, and bands hold 95% of the posterior."}, Figures: []Figure{
				{Name: "costs", Title: "Cost densities", Caption: "By type of bidder.", Panels: []Panel{{
					X: share, Y: Axis{Label: "Density", Zero: true},
					Series: []Series{banded("frequent", bell(0.35)), banded("regular", bell(0.45)), banded("fringe", bell(0.55))},
				}}},
				{Name: "fit", Title: "Fit against the data", Panels: fit},
			}, Tables: []Table{{
				Name: "types", Title: "Markups", Caption: "With 95% intervals.",
				Columns: []Column{{Name: "Type"}, {Name: "Bids", Format: Integer}, {Name: "Markup", Format: Percent}, {Name: "Profit", Format: Money}},
				Rows: [][]Cell{
					{Text("frequent"), Count(1200), Interval(0.123, 0.101, 0.14), Interval(81234.5, -1200, 190000)},
					{Text("[fringe]"), Count(35), Number(math.NaN()), Text("none")},
				},
			}}},
			{Title: "Policy", Figures: []Figure{{Name: "policy", Title: "A lower reserve", Panels: []Panel{
				{X: share, Y: Axis{Label: "Payment", Format: Money}, Series: []Series{payment}, Guides: []Guide{{Label: "best", At: 0.6}, {Label: "today", At: 1.5e6, Horizontal: true}}},
				{X: Axis{Categories: []string{"frequent", "regular", "fringe"}}, Y: Axis{Label: "Risk aversion", Min: 0, Max: 1}, Series: []Series{
					{Kind: Points, X: Values{0, 1, 2}, Y: Values{0.2, 0.5, 0.8}, Low: Values{0.1, 0.3, 0.7}, High: Values{0.3, 0.6, 1.4}},
				}},
				{X: Axis{Label: "Bidders", Format: Integer}, Y: Axis{Label: "Share of auctions", Format: Percent}, Series: []Series{
					{Kind: Bars, Name: "actual", X: Values{2, 3, 4}, Y: Values{0.5, 0.3, 0.2}},
					{Kind: Bars, Name: "predicted", X: Values{2, 3, 4}, Y: Values{0.45, 0.35, 0.2}, Low: Values{0.4, 0.3, 0.15}, High: Values{0.5, 0.4, 0.25}},
				}},
				{X: share, Y: Axis{Label: "Bid"}, Series: []Series{
					{Kind: Points, Name: "bids", X: curve(3000, math.Sqrt), Y: curve(3000, func(x float64) float64 { return math.Sqrt(x) + 0.1*noise.NormFloat64() })},
					{Kind: Steps, Name: "median", Dashed: true, X: curve(8, math.Sqrt), Y: curve(8, math.Sqrt)},
				}},
			}}}},
			{Title: "Convergence", Figures: []Figure{{Name: "traces", Title: "Traces", Panels: traces}}, Tables: []Table{long}},
			{
				Title: hostile, Text: []string{hostile}, Code: []string{"lowbid fit study.toml --out again\n" + hostile},
				Tables: []Table{{Name: "../" + hostile, Title: hostile, Caption: hostile, Columns: []Column{{Name: hostile}}, Rows: [][]Cell{{Text(hostile)}}}},
				Figures: []Figure{{Name: "../costs", Title: hostile, Caption: hostile, Panels: []Panel{{
					Title: hostile, X: Axis{Label: hostile, Categories: []string{hostile}}, Y: Axis{Label: hostile},
					Series: []Series{{Kind: Points, Name: hostile, X: Values{0}, Y: Values{1}}}, Guides: []Guide{{Label: hostile}},
				}}}},
			},
		},
	}
}
