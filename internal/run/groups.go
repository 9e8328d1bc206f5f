package run

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/lowbid-project/lowbid/internal/data/ledger"
	"github.com/lowbid-project/lowbid/internal/num/sample"
	"github.com/lowbid-project/lowbid/internal/report"
)

// grouping puts each of a ledger's entries in one of some groups.
type grouping struct {
	labels []string
	of     []int
	// ordered means that the labels are numbers, dates or sizes, whose order says something.
	ordered bool
}

const noValue = "(none)"

// groupBy groups by a column of the source or, if it has none of that name, by "size", "bidders" or "firm".
// A column in which an entry's bids differ is read at the bid that winning gives, or else at the best.
func groupBy(book *ledger.Ledger, column string, winning map[int]int) (grouping, error) {
	values, err := book.Values(column)
	if book == nil {
		return grouping{}, err
	}
	switch name := strings.ToLower(column); {
	case name == "estimate" && err == nil, name == "size" && err != nil:
		return groupBySize(book), nil
	case name == "bidders" && err != nil:
		return groupBy(book, string(ledger.Count), winning)
	case (name == "firm" || name == "winner") && err != nil:
		return groupBy(book, string(ledger.Bidder), winning)
	case err != nil:
		return grouping{}, err
	}
	ofBids, err := book.BidValues(column)
	if err != nil {
		return grouping{}, err
	}
	for entry, bid := range winning {
		values[entry] = ofBids[bid]
	}
	if column == string(ledger.Bidder) {
		names := book.FirmNames()
		for i, firm := range values {
			if names[firm] != "" {
				values[i] = names[firm] + " (" + firm + ")"
			}
		}
	}
	g := groupValues(values)
	g.ordered = g.ordered && column != string(ledger.Bidder)
	return g, nil
}

// groupValues orders numbers by size and other text by the alphabet, with the empty value last.
func groupValues(values []string) grouping {
	g := grouping{labels: slices.Compact(slices.Sorted(slices.Values(values))), ordered: true}
	number := func(label string) float64 {
		if x, err := strconv.ParseFloat(label, 64); err == nil && !math.IsNaN(x) {
			return x
		}
		if label == "" {
			return math.Inf(1)
		}
		return math.MaxFloat64
	}
	slices.SortStableFunc(g.labels, func(a, b string) int { return cmp.Compare(number(a), number(b)) })
	places := map[string]int{}
	for i, label := range g.labels {
		places[label], g.labels[i] = i, cmp.Or(label, noValue)
		g.ordered = g.ordered && (label == "" || label[0] >= '0' && label[0] <= '9')
	}
	for _, value := range values {
		g.of = append(g.of, places[value])
	}
	return g
}

// groupBySize cuts the estimates, or else the reserves or best bids, at round numbers near their quartiles.
func groupBySize(book *ledger.Ledger) grouping {
	var sizes, edges []float64
	for _, e := range book.Entries {
		sizes = append(sizes, cmp.Or(e.Estimate, e.Reserve, e.Best))
	}
	sorted := sample.Sorted(sizes)
	for _, share := range []float64{0.25, 0.5, 0.75} {
		edges = append(edges, report.Round(sample.Quantile(sorted, share), 2))
	}
	edges = slices.Compact(edges)
	g := grouping{labels: []string{"under " + report.Roughly(edges[0])}, ordered: true}
	for i := 1; i < len(edges); i++ {
		g.labels = append(g.labels, report.Roughly(edges[i-1])+" to "+report.Roughly(edges[i]))
	}
	g.labels = append(g.labels, report.Roughly(edges[len(edges)-1])+" and over")
	for _, size := range sizes {
		place, onEdge := slices.BinarySearch(edges, size)
		if onEdge {
			place++
		}
		g.of = append(g.of, place)
	}
	return g
}
