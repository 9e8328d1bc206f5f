package bids

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/lowbid-project/lowbid/internal/data/table"
)

// noteItems says how bids are made from item rows, after finding out whether
// the bid column holds each item's amount or repeats the bidder's total.
func (b *builder) noteItems() error {
	if !b.first.has(bidRole) {
		b.notes = append(b.notes, "Rows are items: a bid is the sum of a bidder's quantities times unit prices.")
		return nil
	}
	firstRow, several := map[[2]int32]int{}, false
	for i := range b.rows {
		r := &b.rows[i]
		if r.failed != absent || math.IsNaN(r.amount) {
			continue
		}
		key := [2]int32{r.auction, r.bidder}
		first, seen := firstRow[key]
		if !seen {
			firstRow[key] = i
			continue
		}
		item := b.itemRows[i]
		several = several || b.itemRows[first].item != item.item
		if b.rows[first].amount != r.amount || item.quantity*item.price == r.amount {
			b.totalsRepeat = false
			break
		}
		b.totalsRepeat = b.totalsRepeat || b.itemRows[first].item != item.item
	}
	name := b.first.header[b.first.roles[bidRole]]
	column := table.Quote(name)
	namesAnAmount := slices.Contains(slices.Concat(roleNames[extensionRole], amountNames), foldHeader(name))
	switch {
	case b.totalsRepeat:
		b.notes = append(b.notes, "Rows are items, and "+column+" repeats the bidder's total on each.")
	case several && !namesAnAmount && b.options.Bid == "" && b.first.has(quantityRole) && !b.first.has(unitPriceRole):
		return b.first.fault("rows are items, and %s could be the price of a unit or of the whole quantity; pass it as --unit-price or as --bid", column)
	default:
		b.notes = append(b.notes, "Rows are items: a bid is the sum of "+column+" over a bidder's rows.")
	}
	return nil
}

// sumItems gives the same bits for any order of rows, and the same as a file
// that states the total: it adds in sorted order with compensation, and rounds
// away the last binary digits.
func (b *builder) sumItems(rows []int32) float64 {
	amounts := make([]float64, len(rows))
	for k, i := range rows {
		amounts[k] = b.rows[i].amount
	}
	slices.Sort(amounts)
	var sum, lost float64
	for _, amount := range amounts {
		term := amount - lost
		next := sum + term
		sum, lost = next, (next-sum)-term
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(sum, 'e', 13, 64), 64) // Go's own syntax
	return rounded
}

// listItems lines up the prices of the present auction by item.
func (b *builder) listItems() []Item {
	type line struct {
		item     int32
		quantity float64
		repeat   int // tells apart like items that have no name
	}
	var items []Item
	index := map[line]int{}
	place := func(o *offer, put func(*Item, Price)) {
		rows := slices.SortedFunc(slices.Values(o.rows), func(i, j int32) int { return cmp.Compare(b.rows[i].amount, b.rows[j].amount) })
		taken := map[line]bool{}
		for _, i := range rows {
			row, amount := b.itemRows[i], b.rows[i].amount
			if math.IsNaN(row.quantity) {
				row.quantity = 1 // a lump sum
			}
			if b.totalsRepeat {
				amount = row.quantity * row.price
			}
			if math.IsNaN(row.price) {
				row.price = amount / row.quantity
			}
			key := line{item: row.item, quantity: row.quantity}
			for taken[key] {
				key.repeat++
			}
			taken[key] = true
			if _, known := index[key]; !known {
				index[key] = len(items)
				items = append(items, Item{Quantity: row.quantity, Prices: make([]Price, len(b.offers))})
				if row.item != absent {
					item, kind := &items[index[key]], b.kinds[row.item]
					item.Name, item.Code, item.Description = b.itemNames[row.item], foldLabel(kind.code), foldLabel(kind.description)
					item.Label, item.Unit = kind.description, kind.unit
				}
			}
			b.noteDetails(&items[index[key]].Details, OfItem, i)
			price := Price{Row: Place{File: b.rows[i].file, Line: b.rows[i].line}}
			if both := row.price + amount; !math.IsNaN(both) && !math.IsInf(both, 0) {
				price.Given, price.Unit, price.Amount = true, row.price, amount
			}
			put(&items[index[key]], price)
		}
	}
	if b.engineer != nil {
		place(b.engineer, func(item *Item, p Price) { item.Estimate = p })
	}
	for k := range b.offers {
		place(&b.offers[k], func(item *Item, p Price) { item.Prices[k] = p })
	}
	slices.SortStableFunc(items, func(x, y Item) int {
		return cmp.Or(compareNatural(x.Name, y.Name), cmp.Compare(x.Quantity, y.Quantity))
	})
	return items
}
