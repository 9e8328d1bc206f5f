package bids

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/data/ledger"
	"github.com/lowbid-project/lowbid/internal/data/table"
)

var (
	voidStatus = regexp.MustCompile(`^(bid)?(withdrawn?|withdrew|disqualified|(non|not|un)respons(ive|ible)|` +
		`(non|not)(compliant|conforming)|(not|un)qualified|irregular|invalid|informal|incomplete|inadmissible|` +
		`ineligible|excluded|void|retracted|rescinded|superseded|cancell?ed|invited|deleted)|` +
		`^(dq|disq|nr|irr|wd|late|latebid|nobid|draft)$`)
	rejectedStatus = regexp.MustCompile(`^(bid)?(reject|declined|notaccepted)`)
	statusBreak    = regexp.MustCompile(`[,;:(]| [-–] `)
	yes            = []string{"1", "1.0", "true", "yes", "y", "x"}
	no             = []string{"0", "0.0", "false", "no", "n"}
)

// isVoid reports whether a status, under its column's name, puts a bid out of the contest.
func isVoid(column, status string) bool {
	switch column, status := foldHeader(column), strings.ToLower(status); {
	case voidStatus.MatchString(column):
		return slices.Contains(yes, status)
	case column == "responsive":
		return slices.Contains(no, status)
	}
	return states(status, voidStatus)
}

// states looks in each part of a status such as "Low bid, withdrawn". A fault that was waived is none.
func states(status string, pattern *regexp.Regexp) bool {
	return !strings.Contains(table.Fold(status), "waived") &&
		slices.ContainsFunc(statusBreak.Split(status, -1), func(part string) bool {
			return pattern.MatchString(table.Fold(part))
		})
}

// findVoid decides which statuses, in their own column or in place of a rank,
// are void. "Rejected" is, unless so many have it that it must mean "lost".
func (b *builder) findVoid() {
	b.void = map[*ledger.Texts][]bool{}
	for _, file := range b.texts {
		for _, texts := range []*ledger.Texts{file.ofRole[statusRole], file.ofRole[rankRole]} {
			if _, done := b.void[texts]; texts == nil || done || b.options.BidStatus == None {
				continue
			}
			b.void[texts] = b.voidLevels(texts)
		}
	}
	maps.DeleteFunc(b.void, func(_ *ledger.Texts, void []bool) bool { return !slices.Contains(void, true) })
}

func (b *builder) voidLevels(texts *ledger.Texts) []bool {
	void, rejected := make([]bool, len(texts.Levels)), make([]bool, len(texts.Levels))
	for level, text := range texts.Levels {
		void[level], rejected[level] = isVoid(texts.Name, text), states(text, rejectedStatus)
	}
	count := 0
	for i := range b.rows {
		if rejected[texts.Level(int32(i))] {
			count++
		}
	}
	if 5*count > 2*len(b.rows) {
		b.warn("rejected_kept", fmt.Sprintf("Column %s calls so many bids rejected that it was taken to mean that "+
			"they lost; "+
			"if they were void, leave them out with --where '%s!=rejected'", table.Quote(texts.Name), texts.Name), "")
		return void
	}
	for level := range void {
		void[level] = void[level] || rejected[level]
	}
	return void
}

// withoutVoid drops withdrawn and disqualified bids. If all of an auction's are,
// the status is the letting's, and the bids stand as they were made.
func (b *builder) withoutVoid(rows []int32) []int32 {
	if len(b.void) == 0 {
		return rows
	}
	isVoid := func(i int32) bool {
		return slices.ContainsFunc([]role{statusRole, rankRole}, func(r role) bool {
			texts := b.texts[b.rows[i].file].ofRole[r]
			return b.void[texts] != nil && b.void[texts][texts.Level(i)]
		})
	}
	void, firms, first := map[int32]bool{}, 0, int32(absent)
	voided := 0
	for _, bid := range b.eachBid(rows) {
		if b.byEngineer(&b.rows[bid[0]]) {
			continue
		}
		// In a table of bids a firm may have withdrawn one bid and made another.
		whole := b.itemRows != nil && slices.ContainsFunc(bid, isVoid) && !slices.ContainsFunc(bid, func(i int32) bool {
			return !isVoid(i) && b.textOf(statusRole, i) != ""
		})
		all := true
		for _, i := range bid {
			if void[i] = whole || isVoid(i); void[i] && first == absent {
				first = i
			}
			all = all && void[i]
		}
		if firms++; all {
			voided++
		}
	}
	if first == absent {
		return rows
	}
	if voided == firms {
		b.warnAt("all_void", "Auctions in which every bid is marked as withdrawn, rejected or the like, and whose "+
			"bids were kept", &b.rows[first])
		return rows
	}
	column := b.texts[b.rows[first].file].ofRole[statusRole]
	if b.void[column] == nil {
		column = b.texts[b.rows[first].file].ofRole[rankRole]
	}
	what := "Auctions that lost a bid marked as withdrawn, disqualified or the like"
	if column != nil {
		what += " in column " + table.Quote(column.Name)
	}
	b.warnAt("void_bids", what+" (--bid-status none keeps such bids)", &b.rows[first])
	return b.without(rows, reasonVoid, func(i int32) bool { return void[i] })
}
