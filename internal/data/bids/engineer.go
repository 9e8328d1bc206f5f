package bids

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/data/table"
)

var (
	estimateBidderNames = strings.Fields(`estimate est engest engrest engestimate engrestimate engineer engineers
		engineerest engineersest engineeringestimate departmentestimate agencyestimate ownersestimate
		governmentestimate officialestimate engineersopinionofprobablecost opcc eopc eopcc igce estcost
		estimateengineer engineerofrecord presupuestooficial`)
	// These could be a firm's name, and stand for the estimate only if they are in nearly every auction.
	doubtfulEstimateNames = []string{"ee", "ice", "budget", "projectbudget"}
	// A firm's name may hold "Engineering" or "Estimate", but it does not end so.
	estimateBidderPattern = regexp.MustCompile(`(\bestimates?|\b(eng|engr|engineer|engineering|state|dot|owner|` +
		`agency)s? ?est|` +
		`(engineers?|costs?|state|dot)estimate|\bestimated (cost|value|price)|` +
		`\bopinion of (probable )?(construction )?costs?|` +
		`\bengineers? opinion)( (ee|amount|total|cost|price|value|only|\d+))*$`)
	notLetters = regexp.MustCompile(`[^\pL\d]+`)
)

func namesEstimate(name string) bool {
	words := notLetters.ReplaceAllString(strings.NewReplacer("'", "", "’", "").Replace(strings.ToLower(name)), " ")
	return slices.Contains(estimateBidderNames, table.Fold(name)) ||
		estimateBidderPattern.MatchString(strings.TrimSpace(words))
}

// findEngineer marks the bidders that stand for the engineer's estimate: by
// their id or name, or by a rank that no bid has.
func (b *builder) findEngineer() error {
	given := b.options.EstimateBidder
	matches := func(name string) bool {
		return name != "" && (given == "" && namesEstimate(name) ||
			given != "" && table.Fold(name) == table.Fold(given))
	}
	b.isEngineer = make([]bool, len(b.bidderNames))
	if given == None {
		return nil
	}
	for bidder, name := range b.bidderNames {
		b.isEngineer[bidder] = matches(name)
	}
	if b.first.has(nameRole) {
		seen := make([]bool, len(b.bidderNames))
		for i, r := range b.rows {
			if r.bidder != absent && !seen[r.bidder] {
				seen[r.bidder] = true
				b.isEngineer[r.bidder] = b.isEngineer[r.bidder] || matches(b.textOf(nameRole, int32(i)))
			}
		}
	}
	if given == "" && b.first.has(rankRole) && !slices.Contains(b.isEngineer, true) {
		b.findEngineerByRank()
	}
	if given == "" && !slices.Contains(b.isEngineer, true) {
		b.findEngineerByPresence()
	}
	var engineers []string
	for bidder, is := range b.isEngineer {
		if is {
			engineers = append(engineers, table.Quote(b.bidderNames[bidder]))
		}
	}
	if len(engineers) > 0 {
		slices.Sort(engineers)
		b.notes = append(b.notes, "The bidder "+usage.Abridge(engineers, 3)+" is the engineer's estimate, not a bid.")
	} else if given != "" && b.fitted == nil {
		remedy := "check its spelling"
		if near := usage.Nearest(given, b.bidderNames); near != "" {
			remedy = "did you mean " + table.Quote(near) + "?"
		}
		return fmt.Errorf("--estimate-bidder %s: no bidder has that name; %s", table.Quote(given), remedy)
	}
	return nil
}

func (b *builder) findEngineerByPresence() {
	const fewestAuctions = 10 // in fewer, a firm may well be in all, unless the table is a bid tab
	if !b.first.itemized && len(b.auctions) < fewestAuctions || b.first.has(estimateRole) {
		return
	}
	for bidder, name := range b.bidderNames {
		if !slices.Contains(doubtfulEstimateNames, table.Fold(name)) {
			continue
		}
		auctions := map[int32]bool{}
		for _, r := range b.rows {
			if int(r.bidder) == bidder {
				auctions[r.auction] = true
			}
		}
		b.isEngineer[bidder] = 10*len(auctions) >= 9*len(b.auctions)
	}
}

// findEngineerByRank takes a bidder that is always ranked EE, or the only one
// that is always ranked 0 and is in most auctions. A rejected firm may be ranked 0 too.
func (b *builder) findEngineerByRank() {
	type record struct {
		ranked, lettered bool
		auctions         map[int32]bool
	}
	records := make([]record, len(b.bidderNames))
	for i, r := range b.rows {
		if r.bidder == absent || records[r.bidder].ranked {
			continue
		}
		switch record := &records[r.bidder]; strings.ToLower(b.textOf(rankRole, int32(i))) {
		case "ee", "est", "e":
			record.lettered = true
		case "0":
			if record.auctions == nil {
				record.auctions = map[int32]bool{}
			}
			record.auctions[r.auction] = true
		default:
			record.ranked = true
		}
	}
	for bidder, r := range records {
		b.isEngineer[bidder] = !r.ranked && (r.lettered ||
			len(r.auctions) >= 3 && 4*len(r.auctions) >= 3*len(b.auctions))
	}
}
