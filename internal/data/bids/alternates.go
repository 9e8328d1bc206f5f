package bids

import (
	"math"
	"regexp"
	"slices"
	"strings"
)

// itemKind is what the first row of an item says of it.
type itemKind struct{ code, description, unit, section, alternate string }

func (b *builder) kindOf(row int32) *itemKind {
	if item := b.itemRows[row].item; item != absent {
		return &b.kinds[item]
	}
	return &itemKind{}
}

var alternateLabel = regexp.MustCompile(`(?i)\b(?:alt|alternate|alternative|` +
	`option)\b[ .#]*(?:no\b[ .]*)?([a-z]{0,2}\d*)\b`)

// set names the group of items that a firm takes or leaves as a whole.
func (k *itemKind) set() string {
	label := k.alternate
	if parts := alternateLabel.FindStringSubmatch(k.description); label == "" && parts != nil {
		label = "alternate " + parts[1]
	}
	return strings.ToLower(k.section + "|" + label)
}

// withoutUnchosen drops the blank rows that are no omission, so that a bid is
// the sum of what it prices. A set of items may be left blank as a whole by a
// firm that prices one which a rival leaves blank, or by all firms. So may
// anything that the bid's stated total does without. Other blanks stay, and
// make the bid missing. The estimate then covers the sets of the lowest bid.
func (b *builder) withoutUnchosen(rows []int32) []int32 {
	blank := func(i int32) bool { return math.IsNaN(b.rows[i].amount) }
	if !slices.ContainsFunc(rows, blank) {
		return rows
	}
	bids, sets := b.eachBid(rows), map[int32]string{}
	priced, takers, firms := make([]map[string]bool, len(bids)), map[string]int{}, 0
	for k, bid := range bids {
		priced[k] = map[string]bool{}
		isFirm := !b.byEngineer(&b.rows[bid[0]])
		for _, i := range bid {
			if sets[i] = b.kindOf(i).set(); !blank(i) && !priced[k][sets[i]] {
				if priced[k][sets[i]] = true; isFirm {
					takers[sets[i]]++
				}
			}
		}
		if isFirm && len(priced[k]) > 0 {
			firms++
		}
	}
	unchosen, lowest, lowestSum, chose := map[int32]bool{}, absent, math.Inf(1), false
	for k, bid := range bids {
		isFirm, sum := !b.byEngineer(&b.rows[bid[0]]), b.sumWhere(bid, nil)
		hasAlternate := !isFirm
		for set := range priced[k] {
			hasAlternate = hasAlternate || takers[set] < firms
		}
		complete := b.agrees(sum, b.statedTotals(bid))
		for _, i := range bid {
			leftWhole := !priced[k][sets[i]] && (hasAlternate || takers[sets[i]] == 0)
			unchosen[i] = blank(i) && len(priced[k]) > 0 && (leftWhole || complete || b.itemRows[i].quantity == 0)
			chose = chose || unchosen[i] && leftWhole && isFirm
		}
		if isFirm && len(priced[k]) > 0 && sum < lowestSum {
			lowest, lowestSum = k, sum
		}
	}
	if chose {
		b.repaired.alternates++
		b.alignEstimate(bids, priced, lowest, func(i int32) { unchosen[i] = unchosen[i] || !priced[lowest][sets[i]] })
	}
	return b.without(rows, reasonUnchosen, func(i int32) bool { return unchosen[i] })
}

// alignEstimate visits the estimate's rows, if it prices all the sets that the lowest bid does.
func (b *builder) alignEstimate(bids [][]int32, priced []map[string]bool, lowest int, visit func(row int32)) {
	for k, bid := range bids {
		covers := b.byEngineer(&b.rows[bid[0]])
		for set := range priced[lowest] {
			covers = covers && priced[k][set]
		}
		for j := 0; covers && j < len(bid); j++ {
			visit(bid[j])
		}
	}
}
