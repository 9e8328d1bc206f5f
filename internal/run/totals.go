package run

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/base/shell"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/ledger"
	"github.com/lowbid-project/lowbid/internal/num/sample"
)

// Totals is a fit's spending and the winners' markups, in money.
type Totals struct {
	By     string  `json:"by"`
	Groups []Total `json:"groups"`
	Total  Total   `json:"total"`
	// LeftOut is what the fit did not use, by reason.
	LeftOut  []ledger.Total `json:"left_out"`
	Warnings []string       `json:"warnings"`
	// Sale means that the amounts are received.
	Sale bool `json:"sale"`
}

// Total sums over some auctions.
type Total struct {
	Group    string `json:"group"`
	Auctions int    `json:"auctions"`
	// Spending is the sum of the winning bids, and Markup that of their markups.
	Spending Number `json:"spending"`
	Markup   Number `json:"markup"`
	Lower    Number `json:"markup_q2.5"`
	Upper    Number `json:"markup_q97.5"`
	// Share is Markup over Spending.
	Share Number `json:"markup_share"`
	// The auctions that the fit left out, or for whose winner it has no markup, are in none of the above.
	LeftOutAuctions int    `json:"left_out_auctions"`
	LeftOutSpending Number `json:"left_out_spending"`

	draws []float64
}

// Interval returns the markup with its interval.
func (t Total) Interval() (value, low, high float64) {
	return float64(t.Markup), float64(t.Lower), float64(t.Upper)
}

// Totals sums the winning bids and their markups by a column. The intervals are those of the sums, draw by draw.
func (r *Run) Totals(by string) (*Totals, error) {
	won, markups, err := r.winnersToSum()
	if err != nil {
		return nil, err
	}
	book := r.Data.Ledger
	index, winning, auctions := book.Index(), map[int]int{}, map[int]int{}
	for auction, id := range won.IDs {
		if entry, known := index[id]; known {
			auctions[entry] = auction
			if won.Bids[auction] >= 0 {
				winning[entry] = won.Bids[auction]
			}
		}
	}
	groups, err := groupBy(book, by, winning)
	if err != nil {
		return nil, err
	}
	t := &Totals{By: by, Total: Total{Group: "all"}, LeftOut: []ledger.Total{}, Sale: book.HighestWins}
	for _, label := range groups.labels {
		t.Groups = append(t.Groups, Total{Group: label})
	}
	for entry, e := range book.Entries {
		auction, fitted := auctions[entry]
		counts := fitted && !math.IsNaN(won.Markups[auction])
		if !counts {
			t.leaveOut(cmp.Or(e.LeftOut, "no markup for the winner"), e.Best)
		}
		for _, total := range []*Total{&t.Total, &t.Groups[groups.of[entry]]} {
			if counts {
				total.add(won, auction, markups)
			} else {
				total.LeftOutAuctions++
				total.LeftOutSpending += Number(e.Best)
			}
		}
	}
	t.finish(won.Replicates, groups.ordered)
	fit, err := r.loadPart(fitScope)
	t.Warnings = texts(r.fitWarnings(fit))
	return t, err
}

func (r *Run) winnersToSum() (won *winners, markups []byte, err error) {
	if err := r.CheckFitted(); err != nil {
		return nil, nil, err
	}
	won, err = r.loadWinners()
	switch {
	case err != nil:
	case r.Data.Ledger == nil && r.Has(costsFile):
		err = usage.Errorf("%s was stored without the data's other columns; `%s fit %s --out NEW` fits the same model with them",
			r.Dir, r.Program, shell.Quote(r.Dir+"/study.toml"))
	case won == nil || r.Data.Ledger == nil:
		err = usage.Errorf("the fit in %s has no markups to sum; see its warnings", r.Dir)
	default:
		err = r.mustLoad(markupsValue, &markups)
	}
	return won, markups, err
}

func (t *Totals) leaveOut(reason string, money float64) {
	k := slices.IndexFunc(t.LeftOut, func(total ledger.Total) bool { return total.Reason == reason })
	if k < 0 {
		k, t.LeftOut = len(t.LeftOut), append(t.LeftOut, ledger.Total{Reason: reason})
	}
	t.LeftOut[k].Entries++
	t.LeftOut[k].Money += money
}

func (t *Total) add(won *winners, auction int, markups []byte) {
	t.Auctions++
	t.Spending += Number(won.Paid[auction])
	t.Markup += Number(won.Markups[auction])
	if t.draws == nil {
		t.draws = make([]float64, won.Draws)
	}
	for draw := range t.draws {
		markup := codec.Float(markups, auction*won.Draws+draw)
		if math.IsNaN(markup) { // a sum that left it out would be too small
			markup = won.Markups[auction]
		}
		t.draws[draw] += markup
	}
}

func (t *Totals) finish(replicates, ordered bool) {
	t.Groups = slices.DeleteFunc(t.Groups, func(g Total) bool { return g.Auctions+g.LeftOutAuctions == 0 })
	t.Total.finish(replicates)
	for i := range t.Groups {
		t.Groups[i].finish(replicates)
	}
	if !ordered {
		slices.SortStableFunc(t.Groups, func(a, b Total) int { return cmp.Compare(b.Markup, a.Markup) })
	}
	slices.SortStableFunc(t.LeftOut, func(a, b ledger.Total) int { return cmp.Compare(b.Money, a.Money) })
}

func (t *Total) finish(replicates bool) {
	if t.Auctions == 0 {
		t.Markup = Number(math.NaN())
	}
	s := sample.Summarize(t.draws)
	if replicates {
		s = sample.SummarizeReplicates(t.draws).Holding(float64(t.Markup))
	}
	t.Lower, t.Upper, t.Share = Number(s.Lower), Number(s.Upper), t.Markup/t.Spending
}

// LeftOutSentence says how much of the money the totals leave out. It is empty if they leave out none.
func (t *Totals) LeftOutSentence(money func(float64) string) string {
	all := t.Total
	if all.LeftOutAuctions == 0 {
		return ""
	}
	text := fmt.Sprintf("The fit left out %d auctions worth %s, which is %.0f%% of all the money", all.LeftOutAuctions,
		money(float64(all.LeftOutSpending)), 100*all.LeftOutSpending/(all.LeftOutSpending+all.Spending))
	for i, total := range t.LeftOut[:min(3, len(t.LeftOut))] {
		text += fmt.Sprintf("%s %s, %s", []string{":", ";"}[min(i, 1)], total.Reason, money(total.Money))
	}
	return text + "."
}
