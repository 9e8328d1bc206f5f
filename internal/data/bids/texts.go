package bids

import (
	"math"
	"regexp"
	"strconv"

	"github.com/lowbid-project/lowbid/internal/data/ledger"
	"github.com/lowbid-project/lowbid/internal/data/table"
)

// fileTexts finds, among the ledger's cells, the columns of one table that the builder consults.
type fileTexts struct {
	ofRole [roleCount]*ledger.Texts
	// ofRank has the columns that state the total of an auction's first, second or later bid.
	ofRank map[int]*ledger.Texts
}

var (
	lowestTotalName = regexp.MustCompile(`^(jobsize|(low|lowest|winning)bid(amount|total)?)$`)
	rankedTotalName = regexp.MustCompile(`^(?:bidder|bid|rank)(\d\d?)(?:total|amount|bid)$`)
)

func (g *gatherer) findTexts() fileTexts {
	f := fileTexts{ofRank: map[int]*ledger.Texts{}}
	for r, position := range g.layout.roles {
		if position != absent && role(r).inLedger() {
			f.ofRole[r] = g.cells.Column(g.layout.header[position])
		}
	}
	for _, position := range g.layout.kept() {
		name := g.layout.header[position]
		if parts := rankedTotalName.FindStringSubmatch(foldHeader(name)); parts != nil {
			rank, _ := strconv.Atoi(parts[1]) // digits
			f.ofRank[rank] = g.cells.Column(name)
		} else if lowestTotalName.MatchString(foldHeader(name)) && !g.rules.HighestWins {
			f.ofRank[1] = g.cells.Column(name)
		}
	}
	if g.options.StatedTotal == None {
		clear(f.ofRank)
	}
	return f
}

func (b *builder) textOf(r role, row int32) string {
	return b.texts[b.rows[row].file].ofRole[r].At(row)
}

// numberAt is NaN of a cell that is no number.
func (b *builder) numberAt(texts *ledger.Texts, row int32) float64 {
	level := texts.Level(row)
	if level == 0 {
		return math.NaN()
	}
	numbers, parsed := b.numbers[texts]
	if !parsed {
		column := table.NewColumn("", texts.Name, texts.Levels, b.decimal)
		numbers = make([]float64, len(texts.Levels))
		for k := range numbers {
			var err error
			if numbers[k], err = column.Number(k); err != nil {
				numbers[k] = math.NaN()
			}
		}
		b.numbers[texts] = numbers
	}
	return numbers[level]
}

// numberOf returns the one number that a bid's rows give in a role, or NaN.
func (b *builder) numberOf(r role, rows []int32) float64 {
	common := math.NaN()
	for _, i := range rows {
		switch number := b.numberAt(b.texts[b.rows[i].file].ofRole[r], i); {
		case math.IsNaN(common):
			common = number
		case number != common && !math.IsNaN(number):
			return math.NaN()
		}
	}
	return common
}

// eachBid returns the runs of sorted rows that are one bidder's.
func (b *builder) eachBid(rows []int32) [][]int32 {
	return runs(rows, func(i, j int32) bool {
		return b.rows[i].bidder == b.rows[j].bidder && b.rows[i].bidder != absent
	})
}

// without drops the rows that a test picks, for a reason.
func (b *builder) without(rows []int32, reason string, picks func(row int32) bool) []int32 {
	kept := rows[:0]
	for _, i := range rows {
		if picks(i) {
			b.dropRow(i, reason)
		} else {
			kept = append(kept, i)
		}
	}
	return kept
}
