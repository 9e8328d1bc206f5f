package entry

import (
	"context"
	"fmt"
	"math"

	"github.com/lowbid-project/lowbid/internal/model/entry/maths"
	"github.com/lowbid-project/lowbid/internal/num/random"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/report"
)

// tally describes auctions that drew a bid, real or simulated.
type tally struct {
	auctions, winningBids float64
	entrants, wins        maths.Pair
	// bids holds the bids of contested auctions, as shares of the scale.
	bids [2][]float64
}

func (t *tally) add(logBids [2][]float64, preference maths.Pair) {
	winner, winningBid := -1, 0.0
	for k, own := range logBids {
		t.entrants[k] += float64(len(own))
		for _, logBid := range own {
			bid := math.Exp(logBid)
			if winner < 0 || bid/(1+preference[k]) < winningBid/(1+preference[winner]) {
				winner, winningBid = k, bid
			}
			if len(logBids[0])+len(logBids[1]) > 1 {
				t.bids[k] = append(t.bids[k], bid)
			}
		}
	}
	if winner >= 0 {
		t.auctions++
		t.wins[winner]++
		t.winningBids += winningBid
	}
}

// simulatedAuctions is about how many auctions stand behind the predicted bids.
const simulatedAuctions = 20_000

func (f *fitted) simulateFit(e *maths.Economy) (actual, simulated tally, _ error) {
	d, profits := f.Design, e.Profits(f.Pilot.Corrections)
	for j, a := range d.Auctions {
		actual.add(a.LogBids, d.Preference)
		rng := random.New(f.Seed, "entry prediction", j, 0)
		for range 1 + simulatedAuctions/len(d.Auctions) {
			logBids, err := e.DrawLogBids(&d.Markets[a.Market], profits, rng)
			if err != nil {
				return actual, simulated, err
			}
			simulated.add(logBids, d.Preference)
		}
	}
	return actual, simulated, nil
}

// statusQuo tallies what the pooled costs give in equilibrium, in projects that draw a bid.
func statusQuo(ctx context.Context, w *maths.World) (t tally, _ error) {
	outcomes, fallback := maths.NewMatrix(len(w.D.Markets), maths.OutcomesOfRule), w.Fallback
	w.Fallback = 0
	err := w.EachGame(ctx, maths.Rule{Preference: w.D.Preference},
		func(market, node int, now maths.Participation, _ int) {
			w.AddOutcomes(outcomes[market], market, maths.FactorWeights[node], now)
		})
	w.Fallback = fallback
	for i, out := range outcomes {
		if awarded := out[maths.OutWinShare] + out[maths.OutWinShare+1]; awarded > 0 {
			weight := w.Share[i] / awarded
			t.auctions, t.winningBids = t.auctions+w.Share[i], t.winningBids+weight*out[maths.OutPayment]
			for k := range t.wins {
				t.entrants[k], t.wins[k] = t.entrants[k]+weight*out[maths.OutEntrants+k],
					t.wins[k]+weight*out[maths.OutWinShare+k]
			}
		}
	}
	return t, err
}

// fitSection sets predictions against the data, and says where they are far apart.
func (f *fitted) fitSection(ctx context.Context, w *maths.World) (_ report.Section, misfits []string, _ error) {
	d, m := f.Design, maths.NewMoments(f.Design, f.Pilot.Corrections, nil)
	if err := m.Expect(w.Economy, false); err != nil {
		return report.Section{}, nil, err
	}
	actual, simulated, err := f.simulateFit(w.Economy)
	if err != nil {
		return report.Section{}, nil, err
	}
	solved, err := statusQuo(ctx, w)
	table := report.Table{
		Name: "fit", Title: "Actual and predicted, in auctions that drew a bid",
		Caption: "The fit is simulated from the log-normal bids. The equilibrium is that of the pooled costs, from " +
			"which every counterfactual starts. Bids are shares of the " + scaleName(d) + ".",
		Columns: []report.Column{{Name: "Outcome"}, {Name: "Actual", Format: report.Precise},
			{Name: "Fit", Format: report.Precise}, {Name: "Equilibrium", Format: report.Precise}},
	}
	add := func(name string, tolerated float64, value func(t *tally) float64) {
		seen, predicted := value(&actual), value(&solved)
		table.Rows = append(table.Rows, append([]report.Cell{report.Text(name)},
			report.Numbers(seen, value(&simulated), predicted)...))
		if math.Abs(predicted/seen-1) > tolerated {
			misfits = append(misfits, fmt.Sprintf("The counterfactuals start from an equilibrium that misses the data. "+
				"%s: %.3g against %.3g.", name, predicted, seen))
		}
	}
	bidPanels, entryPanels := make([]report.Panel, 2), make([]report.Panel, 2)
	for k, name := range d.Types {
		add("Bidders of type "+name, 0.15, func(t *tally) float64 { return t.entrants[k] / t.auctions })
		add("Share won by type "+name, 0.25, func(t *tally) float64 { return t.wins[k] / t.auctions })
		add("Mean contested bid of type "+name, math.Inf(1), func(t *tally) float64 { return sample.Mean(t.bids[k]) })
		bidPanels[k], entryPanels[k] = bidPanel(d, k, actual.bids[k], simulated.bids[k]), entryPanel(d, k, m.Expected)
	}
	add("Mean winning bid", 0.07, func(t *tally) float64 { return t.winningBids / t.auctions })
	return report.Section{Title: "Fit to the data", Tables: []report.Table{table}, Figures: []report.Figure{
		{Name: "entry-fit", Title: "Predicted and actual entry",
			Caption: "Mean bidders by potential bidders of the same type, where at least five auctions have that number. " +
				"Whiskers are 95% intervals.", Panels: entryPanels},
		{Name: "bid-fit", Title: "Predicted and actual bids", Caption: "Auctions with at least two bids.",
			Panels: bidPanels},
	}}, misfits, err
}

func entryPanel(d *maths.Design, k int, expected []maths.Expectation) report.Panel {
	const fewest = 5
	seen, predicted := make([][]float64, d.Most[k]+1), make([][]float64, d.Most[k]+1)
	for _, a := range d.Auctions {
		firms := d.Markets[a.Market].Potential[k]
		seen[firms], predicted[firms] = append(seen[firms], float64(len(a.LogBids[k]))),
			append(predicted[firms], expected[a.Market].Entrants[k][0])
	}
	data, line := report.Series{Kind: report.Points, Name: "Actual", Muted: true},
		report.Series{Kind: report.Line, Name: "Predicted"}
	for firms, entrants := range seen {
		if len(entrants) >= fewest {
			mean, margin := sample.Mean(entrants),
				maths.NormalQuantile95*math.Sqrt(sample.Variance(entrants)/float64(len(entrants)))
			data.X, data.Y, data.Low, data.High = append(data.X, float64(firms)), append(data.Y, mean),
				append(data.Low, mean-margin), append(data.High, mean+margin)
			line.X, line.Y = data.X, append(line.Y, sample.Mean(predicted[firms]))
		}
	}
	if len(line.X) == 1 {
		line.Kind = report.Points
	}
	return report.Panel{Title: "Type " + d.Types[k], X: report.Axis{Label: "Potential bidders"},
		Y: report.Axis{Label: "Bidders", Zero: true}, Series: []report.Series{data, line}}
}

func bidPanel(d *maths.Design, k int, actual, simulated []float64) report.Panel {
	const bins = 30
	sorted := sample.Sorted(actual)
	from := sample.Quantile(sorted, 0.002)
	width := (sample.Quantile(sorted, 0.995) - from) / bins
	histogram := func(s report.Series, bids []float64) report.Series {
		s.Y = make([]float64, bins)
		for bin := range bins {
			s.X = append(s.X, from+width*(float64(bin)+0.5))
		}
		for _, bid := range bids {
			if place := (bid - from) / width; place >= 0 && place < bins {
				s.Y[int(place)] += 1 / (width * float64(len(bids)))
			}
		}
		return s
	}
	return report.Panel{
		Title: "Type " + d.Types[k], X: report.Axis{Label: "Bid over the " + scaleName(d)},
		Y: report.Axis{Label: "Density", Zero: true},
		Series: []report.Series{
			histogram(report.Series{Kind: report.Bars, Name: "Actual", Muted: true}, actual),
			histogram(report.Series{Kind: report.Line, Name: "Predicted"}, simulated),
		},
	}
}
